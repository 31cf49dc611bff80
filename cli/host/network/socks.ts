// undici's own SOCKS agent sends a password still percent-encoded, has fixed time limits, and warns on every run.

import { lookup as systemLookup } from 'node:dns';
import { isIP, type LookupFunction, type Socket } from 'node:net';
import { SocksClient } from 'socks';
import type { buildConnector } from 'undici';
import { codeOf, messageOf, rootCause, UserError } from '../../base/errors.ts';
import { type ProxyServer, portOf, shownAddress } from './proxy.ts';

const USUAL_PORT = '1080';
/** As for a connection without a proxy. */
const CONNECT_LIMIT_MS = 10_000;

interface Route {
  readonly proxy: ProxyServer;
  /** Opens a plain connection, or starts TLS on one that it is given. */
  readonly connect: buildConnector.connector;
  readonly lookup?: LookupFunction;
  readonly timeoutMs?: number;
}

const withoutBrackets = (host: string): string => host.replace(/^\[(.*)\]$/, '$1');

function open({ connect }: Route, options: buildConnector.Options): Promise<Socket> {
  return new Promise((resolve, reject) =>
    connect(options, (error, socket) => (error === null ? resolve(socket) : reject(error))),
  );
}

/** `socks5:` looks a name up here, as curl does. One that is unknown here may still be known to the proxy. */
async function hostToAskFor(name: string, { proxy, lookup = systemLookup }: Route): Promise<string> {
  if (proxy.url.protocol === 'socks5h:' || isIP(name)) return name;
  return new Promise((resolve, reject) =>
    lookup(name, { all: true }, (error, found) => {
      if (error) return ['ENOTFOUND', 'EAI_AGAIN'].includes(codeOf(error) ?? '') ? resolve(name) : reject(error);
      // Many proxies have no IPv6.
      resolve(
        typeof found === 'string' ? found : ((found.find(({ family }) => family === 4) ?? found[0])?.address ?? name),
      );
    }),
  );
}

/** It has no `cause`, because the library's errors hold the password. */
function failure(proxy: ProxyServer, problem: string): UserError {
  return new UserError(`The SOCKS proxy ${shownAddress(proxy)}, from ${proxy.origin}, ${problem}`);
}

function handshakeProblem(said: string, { url, origin }: ProxyServer, target: string): string {
  if (/authentication/i.test(said)) {
    return url.username === ''
      ? `needs a user name and password. Add them to ${origin}, as in ${url.protocol}//USER:PASSWORD@${url.host}.`
      : `refused the user name and password. Correct them in ${origin}.`;
  }
  const reason = /rejected connection - (\w+)/.exec(said)?.[1]?.replace(/(?<=[a-z])[A-Z]/g, ' $&');
  return reason === undefined
    ? `did not connect to ${target} (${said}). Check that it is a SOCKS5 proxy, and that it can reach that host.`
    : `could not connect to ${target} (${reason.toLowerCase()}). Check that address, or list its host in NO_PROXY.`;
}

/** A connection to `target` through the proxy, with TLS if the target's protocol is https. */
export async function connectThroughSocks(target: buildConnector.Options, route: Route): Promise<Socket> {
  const { proxy, timeoutMs = CONNECT_LIMIT_MS } = route;
  const destination = { host: await hostToAskFor(withoutBrackets(target.hostname), route), port: portOf(target) };
  const [hostname, port] = [withoutBrackets(proxy.url.hostname), proxy.url.port || USUAL_PORT];
  const socket = await open(route, { protocol: 'http:', hostname, port }).catch((error: unknown) => {
    const cause = messageOf(rootCause(error));
    throw failure(proxy, `cannot be reached (${cause}). Start it, or correct ${proxy.origin}.`);
  });
  const [userId, password] = [proxy.url.username, proxy.url.password].map(decodeURIComponent);
  await SocksClient.createConnection({
    command: 'connect',
    proxy: { type: 5, host: hostname, port: Number(port), userId, password },
    destination,
    existing_socket: socket,
    timeout: timeoutMs,
  }).catch((error: unknown) => {
    socket.destroy();
    throw failure(proxy, handshakeProblem(messageOf(error), proxy, `${target.hostname}:${destination.port}`));
  });
  return target.protocol === 'https:' ? open(route, { ...target, httpSocket: socket }) : socket;
}
