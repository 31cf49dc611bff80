import type { SecureContext } from 'node:tls';
import type { Dispatcher } from 'undici';
import { codeOf, rootCause } from './errors.ts';
import { proxySettings } from './proxy.ts';

type Undici = typeof import('undici');

// A local model may be silent for many minutes, so callers set their own limits.
const NO_TIME_LIMITS = { headersTimeout: 0, bodyTimeout: 0 };

let variables: NodeJS.ProcessEnv = process.env;
let dispatcher: Dispatcher | undefined;
let widerTrust: SecureContext | undefined;

/** Sets the environment that names the proxies and certificate authorities for every later request. */
export function useProxyVariables(env: NodeJS.ProcessEnv): void {
  variables = env;
  dispatcher = undefined;
  widerTrust = undefined;
}

function isLoopback(url: URL): boolean {
  return /^(localhost|.+\.localhost|127(\.\d+){3}|\[::1\])$/.test(url.hostname);
}

/** False if the request is sure to go straight to its server. */
export function mayUseProxy(url: URL): boolean {
  if (isLoopback(url)) return false;
  const { httpProxy, httpsProxy } = proxySettings(variables);
  return httpProxy !== '' || httpsProxy !== '';
}

/**
 * Parsing every authority is slow, so `connect` first gets Node's own, and the private ones only once a certificate has
 * been refused. Nothing was sent over the refused connection, so the second try repeats nothing.
 */
export async function withPrivateAuthorities<Result>(
  connect: (secureContext: SecureContext | undefined) => Promise<Result>,
): Promise<Result> {
  const tried = widerTrust;
  try {
    return await connect(tried);
  } catch (error) {
    const { isCertificateError, trustedAuthorities } = await import('./authorities.ts');
    if (tried !== undefined || !isCertificateError(codeOf(rootCause(error)))) throw error;
    const { createSecureContext } = await import('node:tls');
    widerTrust ??= createSecureContext({ ca: trustedAuthorities(variables) });
    dispatcher = undefined;
    return connect(widerTrust);
  }
}

/** Chooses for each hop, because a redirect may lead to loopback or away from it. */
function openDispatcher({ Agent, EnvHttpProxyAgent }: Undici): Dispatcher {
  const tls = { secureContext: widerTrust };
  const options = { ...NO_TIME_LIMITS, connect: tls };
  let proxied: Dispatcher | undefined;
  return new Agent(options).compose((direct) => (request, handler) => {
    if (isLoopback(new URL(String(request.origin)))) return direct(request, handler);
    proxied ??= new EnvHttpProxyAgent({
      ...options,
      ...proxySettings(variables),
      // As curl does, since many proxies allow CONNECT only to port 443.
      proxyTunnel: false,
      requestTls: tls,
      proxyTls: tls,
    });
    return proxied.dispatch(request, handler);
  });
}

/** `fetch` that honours private authorities and, except for loopback, the proxy variables. */
export const fetchThroughProxy = (async (url: string | URL, init?: Parameters<Undici['fetch']>[1]) => {
  // A bundled CommonJS module has only a default export.
  const { default: undici } = (await import('undici')) as unknown as { default: Undici };
  return withPrivateAuthorities(() => {
    dispatcher ??= openDispatcher(undici);
    return undici.fetch(url, { ...init, dispatcher });
  });
}) as unknown as typeof globalThis.fetch;
