import type { Agent as HttpAgent } from 'node:http';
import type { LookupFunction, Socket } from 'node:net';
import type { SecureContext } from 'node:tls';
import type { Dispatcher } from 'undici';
import { codeOf, rootCause } from '../../base/errors.ts';
import { isSocks, type ProxyServer, proxyFor, proxySettings } from './proxy.ts';

type Undici = typeof import('undici');

interface NetworkOptions {
  /** A local model may be silent for many minutes, so without this callers set their own limits. */
  readonly stallMs?: number;
  readonly proxiesLoopback?: true;
  /** The option that set the proxy variables, if one did, so that messages name it. */
  readonly proxyFlag?: string;
}

export function isLoopback(url: URL): boolean {
  return /^(localhost|.+\.localhost|127(\.\d+){3}|\[::1\])$/.test(url.hostname);
}

/** Connections, with the proxies and certificate authorities that one environment names. Each session has its own. */
export class Network {
  /** The pools of Node's own client, by protocol. */
  readonly agents = new Map<string, HttpAgent>();
  /** It uses the extra certificate authorities and, except for loopback, the proxies. */
  readonly fetch = this.fetchWithLookup(undefined);
  private readonly dispatchers = new Map<LookupFunction | undefined, Dispatcher>();
  private readonly opened: Dispatcher[] = [];
  private widerTrust: SecureContext | undefined;

  constructor(
    private env: NodeJS.ProcessEnv,
    private readonly options: NetworkOptions = {},
  ) {}

  /** Requests that are under way go on as they began. */
  useEnvironment(env: NodeJS.ProcessEnv): void {
    [this.env, this.widerTrust] = [env, undefined];
    this.dispatchers.clear();
  }

  /** False if the request is sure to go straight to its server. */
  mayUseProxy(url: URL): boolean {
    if (isLoopback(url)) return false;
    const { httpProxy, httpsProxy } = proxySettings(this.env, this.options.proxyFlag);
    return httpProxy !== undefined || httpsProxy !== undefined;
  }

  /**
   * Parsing every certificate authority is slow, so `connect` first gets Node's own, and the others only once a
   * certificate has been refused. Nothing was sent over the refused connection, so the second try repeats nothing.
   */
  async withExtraCertificates<Result>(
    connect: (secureContext: SecureContext | undefined) => Promise<Result>,
  ): Promise<Result> {
    const tried = this.widerTrust;
    try {
      return await connect(tried);
    } catch (error) {
      const { isCertificateError, trustedAuthorities } = await import('./certificates.ts');
      if (tried !== undefined || !isCertificateError(codeOf(rootCause(error)))) throw error;
      const { createSecureContext } = await import('node:tls');
      this.widerTrust ??= createSecureContext({ ca: trustedAuthorities(this.env) });
      this.dispatchers.clear();
      return connect(this.widerTrust);
    }
  }

  /** `fetch`, with `lookup` giving the addresses of each server whose name no proxy looks up. */
  fetchWithLookup(lookup: LookupFunction | undefined): typeof globalThis.fetch {
    return ((url: string | URL, init?: Parameters<Undici['fetch']>[1]) =>
      this.send(
        (dispatcher, undici) => undici.fetch(url, { ...init, dispatcher }),
        lookup,
      )) as unknown as typeof globalThis.fetch;
  }

  async send<Result>(
    request: (dispatcher: Dispatcher, undici: Undici) => Promise<Result>,
    lookup?: LookupFunction,
  ): Promise<Result> {
    // A bundled CommonJS module has only a default export.
    const { default: undici } = (await import('undici')) as unknown as { default: Undici };
    return this.withExtraCertificates(() => {
      const dispatcher = this.dispatchers.get(lookup) ?? this.openDispatcher(undici, lookup);
      this.dispatchers.set(lookup, dispatcher);
      return request(dispatcher, undici);
    });
  }

  /** A connection that carries whatever its user sends, through the proxy that `fetch` would take. */
  async tunnel(url: URL): Promise<Socket> {
    const proxy = isLoopback(url) ? undefined : proxyFor(url, proxySettings(this.env, this.options.proxyFlag));
    const { openTunnel } = await import('./tunnel.ts');
    return this.withExtraCertificates((secureContext) => openTunnel(url, proxy, secureContext));
  }

  async close(): Promise<void> {
    for (const agent of this.agents.values()) agent.destroy();
    this.dispatchers.clear();
    await Promise.all(this.opened.splice(0).map((dispatcher) => dispatcher.destroy()));
  }

  /** Chooses for each hop, because a redirect may lead to loopback or away from it. */
  private openDispatcher(undici: Undici, lookup: LookupFunction | undefined): Dispatcher {
    const { stallMs, proxiesLoopback, proxyFlag } = this.options;
    const [env, tls] = [this.env, { secureContext: this.widerTrust, timeout: stallMs }];
    const limits = { headersTimeout: stallMs ?? 0, bodyTimeout: stallMs ?? 0 };
    const kept = (dispatcher: Dispatcher): Dispatcher => {
      this.opened.push(dispatcher);
      return dispatcher;
    };
    const through = (proxy: ProxyServer): Dispatcher => {
      if (!isSocks(proxy)) {
        // As curl does, it sends plain HTTP without a tunnel, since many proxies allow CONNECT only to port 443.
        const options = { uri: proxy.url.href, proxyTunnel: false, requestTls: tls, proxyTls: tls };
        return new undici.ProxyAgent({ ...limits, ...options });
      }
      const route = { proxy, lookup, connect: undici.buildConnector(tls), timeoutMs: stallMs };
      return new undici.Agent({
        ...limits,
        connect: (target, done) =>
          void import('./socks.ts')
            .then(({ connectThroughSocks }) => connectThroughSocks(target, route))
            .then(
              (socket) => done(null, socket),
              (error) => done(error, null),
            ),
      });
    };
    const byProxy = new Map<string, Dispatcher>();
    return kept(new undici.Agent({ ...limits, connect: { ...tls, lookup } })).compose(
      (direct) => (request, handler) => {
        const url = new URL(String(request.origin));
        const proxy = proxiesLoopback || !isLoopback(url) ? proxyFor(url, proxySettings(env, proxyFlag)) : undefined;
        if (proxy === undefined) return direct(request, handler);
        const proxied = byProxy.get(proxy.origin) ?? kept(through(proxy));
        byProxy.set(proxy.origin, proxied);
        return proxied.dispatch(request, handler);
      },
    );
  }
}
