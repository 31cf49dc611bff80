import type { LookupFunction } from 'node:net';
import type { SecureContext } from 'node:tls';
import type { Dispatcher } from 'undici';
import { codeOf, rootCause } from '../../base/errors.ts';
import { proxySettings } from './proxy.ts';

type Undici = typeof import('undici');

// A local model may be silent for many minutes, so callers set their own limits.
const NO_TIME_LIMITS = { headersTimeout: 0, bodyTimeout: 0 };

let variables: NodeJS.ProcessEnv = process.env;
const dispatchers = new Map<LookupFunction | undefined, Dispatcher>();
let widerTrust: SecureContext | undefined;

/** Sets the environment that names the proxies and certificate authorities for every later request. */
export function useProxyVariables(env: NodeJS.ProcessEnv): void {
  variables = env;
  dispatchers.clear();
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
    const { isCertificateError, trustedAuthorities } = await import('./certificates.ts');
    if (tried !== undefined || !isCertificateError(codeOf(rootCause(error)))) throw error;
    const { createSecureContext } = await import('node:tls');
    widerTrust ??= createSecureContext({ ca: trustedAuthorities(variables) });
    dispatchers.clear();
    return connect(widerTrust);
  }
}

/** Chooses for each hop, because a redirect may lead to loopback or away from it. */
function openDispatcher({ Agent, EnvHttpProxyAgent }: Undici, lookup: LookupFunction | undefined): Dispatcher {
  const tls = { secureContext: widerTrust };
  const options = { ...NO_TIME_LIMITS, connect: { ...tls, lookup } };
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

/** `fetchThroughProxy`, with `lookup` giving the addresses of each server that is reached without a proxy. */
export const fetchWithLookup = (lookup: LookupFunction | undefined): typeof globalThis.fetch =>
  (async (url: string | URL, init?: Parameters<Undici['fetch']>[1]) => {
    // A bundled CommonJS module has only a default export.
    const { default: undici } = (await import('undici')) as unknown as { default: Undici };
    return withPrivateAuthorities(() => {
      const dispatcher = dispatchers.get(lookup) ?? openDispatcher(undici, lookup);
      dispatchers.set(lookup, dispatcher);
      return undici.fetch(url, { ...init, dispatcher });
    });
  }) as unknown as typeof globalThis.fetch;

/** `fetch` that honours private authorities and, except for loopback, the proxy variables. */
export const fetchThroughProxy = fetchWithLookup(undefined);
