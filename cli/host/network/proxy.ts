import { UserError } from '../../base/errors.ts';
import { displayUrl } from '../../base/text/urls.ts';

interface ProxySettings {
  /** Empty for none. */
  readonly httpProxy: string;
  readonly httpsProxy: string;
  readonly noProxy: string;
}

function proxyAddress(env: NodeJS.ProcessEnv, variable: string): string {
  const name = [variable, variable.toUpperCase(), 'all_proxy', 'ALL_PROXY'].find((each) => env[each]);
  const value = (name && env[name]?.trim()) || '';
  if (value === '') return '';
  const address = value.includes('://') ? value.replace(/^socks5h:/, 'socks5:') : `http://${value}`;
  if (/^(https?|socks5):/.test(address) && URL.canParse(address)) return address;
  throw new UserError(`${name} is "${displayUrl(address)}". Set it to an address like http://proxy:3128, or unset it.`);
}

/** The proxy variables, read as the install scripts read them: lower case first, and `http://` implied. */
export function proxySettings(env: NodeJS.ProcessEnv): ProxySettings {
  return {
    httpProxy: proxyAddress(env, 'http_proxy'),
    httpsProxy: proxyAddress(env, 'https_proxy'),
    noProxy: env.no_proxy || env.NO_PROXY || '',
  };
}
