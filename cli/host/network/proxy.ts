import { UserError } from '../../base/errors.ts';

export interface ProxyServer {
  /** Its user name and password are percent-encoded. */
  readonly url: URL;
  /** The variable or flag that named it, for messages. */
  readonly origin: string;
}

interface ProxySettings {
  readonly httpProxy?: ProxyServer;
  readonly httpsProxy?: ProxyServer;
  readonly noProxy: string;
}

export const isSocks = ({ url }: ProxyServer): boolean => url.protocol.startsWith('socks');

/** Without the user name and password. */
export const shownAddress = ({ url }: ProxyServer): string => `${url.protocol}//${url.host}`;

/** People write a password both with its special characters escaped and without. */
function encodedOnce(text: string): string {
  try {
    return encodeURIComponent(decodeURIComponent(text));
  } catch {
    return encodeURIComponent(text);
  }
}

function parseProxy(value: string, origin: string): ProxyServer {
  // Cut at the last `@`, since a `/`, `#` or `@` in a password misleads a URL parser.
  const [, scheme = 'http', user = '', password = '', place] =
    /^(?:(\w+):\/\/)?(?:([^:]*)(?::(.*))?@)?([^@]*)$/s.exec(value) ?? [];
  const advice = 'Set it to an address like http://proxy:3128 or socks5h://proxy:1080, or unset it.';
  const url = URL.canParse(`${scheme}://${place}`) ? new URL(`${scheme}://${place}`) : undefined;
  // What cannot be parsed is not quoted, as any part of it may be the password.
  if (!url?.hostname) throw new UserError(`${origin} is not a proxy's address. ${advice}`);
  const proxy = { url: Object.assign(url, { username: encodedOnce(user), password: encodedOnce(password) }), origin };
  if (/^(https?|socks5h?):$/.test(url.protocol)) return proxy;
  throw new UserError(`${origin} is "${shownAddress(proxy)}", but only HTTP and SOCKS5 proxies work. ${advice}`);
}

/**
 * The proxy variables, read as the install scripts read them: lower case first, and `http://` implied.
 * `flag` is the option that set them, if one did.
 */
export function proxySettings(env: NodeJS.ProcessEnv, flag?: string): ProxySettings {
  const proxyIn = (variable: string): ProxyServer | undefined => {
    const name = [variable, variable.toUpperCase(), 'all_proxy', 'ALL_PROXY'].find((each) => env[each]);
    const value = name && env[name]?.trim();
    return value ? parseProxy(value, flag ?? name) : undefined;
  };
  return {
    httpProxy: proxyIn('http_proxy'),
    httpsProxy: proxyIn('https_proxy'),
    noProxy: env.no_proxy || env.NO_PROXY || '',
  };
}

export const portOf = ({ port, protocol }: Pick<URL, 'port' | 'protocol'>): number =>
  Number(port) || (protocol === 'https:' ? 443 : 80);

/** An entry covers a host and those below it, on one port if it names one. */
function isExempt(url: URL, noProxy: string): boolean {
  return noProxy.split(/[,\s]+/).some((entry) => {
    const [, name = entry, port] = /^(.*[^:]):(\d+)$/.exec(entry) ?? [];
    if (entry === '' || (port !== undefined && Number(port) !== portOf(url))) return false;
    return entry === '*' || `.${url.hostname}`.endsWith(`.${name.replace(/^\*?\./, '').toLowerCase()}`);
  });
}

export function proxyFor(url: URL, { httpProxy, httpsProxy, noProxy }: ProxySettings): ProxyServer | undefined {
  if (isExempt(url, noProxy)) return undefined;
  return url.protocol === 'https:' ? (httpsProxy ?? httpProxy) : httpProxy;
}
