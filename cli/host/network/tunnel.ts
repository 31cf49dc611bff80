import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import type { SecureContext } from 'node:tls';
import { UserError } from '../../base/errors.ts';
import type { ProxyServer } from './proxy.ts';
import { isSocks, portOf } from './proxy.ts';

async function connectThroughHttp(
  target: URL,
  { url, origin }: ProxyServer,
  secureContext?: SecureContext,
): Promise<Socket> {
  const client = await (url.protocol === 'https:' ? import('node:https') : import('node:http'));
  const path = `${target.hostname}:${portOf(target)}`;
  const login = Buffer.from([url.username, url.password].map(decodeURIComponent).join(':')).toString('base64');
  const headers = { host: path, ...(url.username && { 'proxy-authorization': `Basic ${login}` }) };
  const options = { method: 'CONNECT', path, headers, agent: false, secureContext };
  const [response, socket, head] = await once(client.request(url.origin, options).end(), 'connect');
  socket.unshift(head);
  if (response.statusCode === 200) return socket;
  socket.destroy();
  throw new UserError(`The proxy from ${origin} answered ${response.statusCode} for ${path}.`);
}

/** A plain connection to the host and port of `target`. */
export async function openTunnel(
  target: URL,
  proxy: ProxyServer | undefined,
  secureContext?: SecureContext,
): Promise<Socket> {
  const [hostname, port] = [target.hostname.replace(/^\[|\]$/g, ''), portOf(target)];
  if (proxy === undefined) {
    const socket = connect({ host: hostname, port, allowHalfOpen: true });
    await once(socket, 'connect');
    return socket;
  }
  if (!isSocks(proxy)) return connectThroughHttp(target, proxy, secureContext);
  const { default: undici } = await import('undici');
  const { connectThroughSocks } = await import('./socks.ts');
  return connectThroughSocks(
    { protocol: 'http:', hostname, port: String(port) },
    { proxy, connect: undici.buildConnector({}) },
  );
}
