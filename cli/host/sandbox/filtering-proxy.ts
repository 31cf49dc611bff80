// The one way out of a closed sandbox: an HTTP proxy that serves the allowed hosts alone.

import { createServer, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Server, Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { messageOf } from '../../base/errors.ts';
import { parseHttpUrl } from '../../base/text/urls.ts';
import type { Network } from '../network/network.ts';
import { mayReach } from './boundary.ts';

/** They belong to one connection. `host` is left out so that it always names the host that was checked. */
const NOT_PASSED_ON = /^(host|connection|keep-alive|proxy-.*|te|trailer|transfer-encoding|upgrade|expect)$/;

const passedOn = (headers: IncomingHttpHeaders): IncomingHttpHeaders =>
  Object.fromEntries(Object.entries(headers).filter(([name]) => !NOT_PASSED_ON.test(name)));

const refusal = (url: URL | undefined): string =>
  `The sandbox does not allow ${url?.host ?? 'this address'}: it is not in allowedHosts.`;

function join(one: Duplex, other: Duplex): void {
  void pipeline(one, other).catch(() => undefined);
  void pipeline(other, one).catch(() => undefined);
}

export class FilteringProxy {
  private readonly listeners: Server[] = [];
  private readonly sockets = new Set<Socket>();
  private readonly http = createServer(
    { requestTimeout: 0 },
    (request, response) => void this.forward(request, response),
  );

  constructor(
    private readonly allowedHosts: readonly string[],
    private readonly network: Network,
  ) {
    this.http.on(
      'connect',
      (request: IncomingMessage, client: Duplex, head: Buffer) => void this.tunnel(request, client, head),
    );
  }

  /** With a `target`, the listener stands for that server, and is no proxy. */
  serve(listener: Server, target?: URL): void {
    this.listeners.push(listener.unref());
    listener.on('connection', (socket) => {
      this.sockets.add(socket.on('error', () => undefined).once('close', () => this.sockets.delete(socket)));
      if (target === undefined) return void this.http.emit('connection', socket);
      this.network.tunnel(target).then(
        (server) => join(socket, server),
        () => socket.destroy(),
      );
    });
  }

  close(): void {
    for (const listener of this.listeners) listener.close();
    for (const socket of this.sockets) socket.destroy();
  }

  private allows(url: URL | undefined): url is URL {
    return url !== undefined && mayReach({ network: 'closed', allowedHosts: this.allowedHosts }, url.href);
  }

  private async tunnel({ url: authority }: IncomingMessage, client: Duplex, head: Buffer): Promise<void> {
    const url = parseHttpUrl(`https://${authority}`);
    if (!this.allows(url)) return void client.end(`HTTP/1.1 403 Forbidden by the sandbox\r\n\r\n${refusal(url)}\n`);
    try {
      const server = await this.network.tunnel(url);
      client.write('HTTP/1.1 200 OK\r\n\r\n');
      server.write(head);
      join(client, server);
    } catch (error) {
      client.end(`HTTP/1.1 502 Bad Gateway\r\n\r\n${messageOf(error)}\n`);
    }
  }

  private async forward(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const url = parseHttpUrl(request.url ?? '');
    if (!this.allows(url)) return void response.writeHead(403, 'Forbidden by the sandbox').end(`${refusal(url)}\n`);
    const hasBody = 'content-length' in request.headers || 'transfer-encoding' in request.headers;
    const gone = new AbortController();
    response.once('close', () => gone.abort());
    try {
      const { statusCode, headers, body } = await this.network.send((dispatcher) =>
        dispatcher.request({
          origin: url.origin,
          path: url.pathname + url.search,
          method: request.method ?? 'GET',
          headers: passedOn(request.headers),
          body: hasBody ? request : undefined,
          signal: gone.signal,
        }),
      );
      await pipeline(body, response.writeHead(statusCode, passedOn(headers)));
    } catch (error) {
      if (!response.headersSent) response.writeHead(502).end(`${messageOf(error)}\n`);
    }
  }
}
