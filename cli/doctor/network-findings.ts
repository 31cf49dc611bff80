import { AUTHORITY_VARIABLES, certificatesIn } from '../base/authorities.ts';
import { messageOf } from '../base/errors.ts';
import type { Finding } from '../base/finding.ts';
import { proxySettings } from '../base/proxy.ts';
import { displayUrl } from '../base/urls.ts';

function proxyFinding(env: NodeJS.ProcessEnv): Finding {
  try {
    const { httpProxy, httpsProxy, noProxy } = proxySettings(env);
    const parts = [
      httpsProxy && `https through ${displayUrl(httpsProxy)}`,
      httpProxy && `http through ${displayUrl(httpProxy)}`,
      (httpProxy || httpsProxy) && noProxy && `except for ${noProxy}`,
    ];
    return { check: 'proxy', status: 'ok', detail: parts.filter(Boolean).join(', ') || 'None' };
  } catch (error) {
    return { check: 'proxy', status: 'problem', detail: messageOf(error), fix: 'Correct that variable.' };
  }
}

function authorityFinding(variable: string, path: string): Finding {
  const [check, count] = ['certificates', certificatesIn(path).length];
  if (count > 0) return { check, status: 'ok', detail: `${count} from ${variable}` };
  const detail = `${variable} names ${path}, which is missing or holds no PEM certificate.`;
  return { check, status: 'problem', detail, fix: "Set it to your authority's PEM file, or unset it." };
}

/** Reads the variables only: `doctor` makes no request. */
export function networkFindings(env: NodeJS.ProcessEnv): Finding[] {
  const authorities = AUTHORITY_VARIABLES.flatMap((name) => (env[name] ? [authorityFinding(name, env[name])] : []));
  return [proxyFinding(env), ...authorities];
}
