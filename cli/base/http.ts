import { Agent, type Dispatcher, EnvHttpProxyAgent, fetch } from 'undici';
import { proxySettings } from './proxy.ts';

// A local model may be silent for many minutes, so callers set their own limits.
const NO_TIME_LIMITS = { headersTimeout: 0, bodyTimeout: 0 };

let direct: Dispatcher | undefined;
let proxied: Dispatcher | undefined;
let variables: NodeJS.ProcessEnv = process.env;

/** Sets the environment that names the proxies and certificate authorities for every later request. */
export function useProxyVariables(env: NodeJS.ProcessEnv): void {
  variables = env;
  proxied = undefined;
}

export function isLoopback(url: URL): boolean {
  return /^(localhost|.+\.localhost|127(\.\d+){3}|\[::1\])$/.test(url.hostname);
}

function dispatcherFor(url: URL): Dispatcher {
  if (isLoopback(url)) {
    direct ??= new Agent(NO_TIME_LIMITS);
    return direct;
  }
  proxied ??= new EnvHttpProxyAgent({ ...NO_TIME_LIMITS, ...proxySettings(variables) });
  return proxied;
}

/** `fetch` that honours the proxy variables, except for loopback. */
export const fetchThroughProxy = ((url: string | URL, init?: Parameters<typeof fetch>[1]) =>
  fetch(url, { ...init, dispatcher: dispatcherFor(new URL(url)) })) as unknown as typeof globalThis.fetch;
