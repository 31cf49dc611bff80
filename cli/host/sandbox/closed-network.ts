// One loopback for all of a session's commands, so that one can test the server that another has started.

import { once } from 'node:events';
import { type AddressInfo, createServer, type Server } from 'node:net';
import { UserError } from '../../base/errors.ts';
import { parseHttpUrl } from '../../base/text/urls.ts';
import type { Network } from '../network/network.ts';
import { isLoopback } from '../network/network.ts';
import { ownNode } from '../programs.ts';
import type { Runner } from '../runner/runner.ts';

const FIRST_OPEN_PORT = 1024;
const LOOPBACK_NAMES = ['localhost', '127.0.0.1', '::1'];

/** Listens on each port and hands the listener over. A socket stays in the network where it was made. */
const LISTEN = `let done = Promise.resolve();
for (const port of process.argv.slice(1)) done = done.then(() => new Promise((next) => {
  const server = require('net').createServer().listen(Number(port), '127.0.0.1', () => process.send(Number(port), server, next));
}));
done.then(() => process.once('message', () => process.exit()).send('done'));`;

export interface ClosedNetwork {
  /** The command that joins it. Empty where each command gets a loopback of its own. */
  readonly enter: () => readonly string[];
  readonly variables: NodeJS.ProcessEnv;
  readonly close: () => void;
}

/** A process that only keeps the namespaces alive. It ends with its stdin, and so with the agent, however that ends. */
async function holdNamespaces(
  runner: Runner,
  bubblewrap: string,
  nsenter: string,
): Promise<(() => string[]) | undefined> {
  const holder = [
    bubblewrap,
    '--unshare-user',
    '--unshare-net',
    '--ro-bind',
    '/',
    '/',
    '/bin/sh',
    '-c',
    'echo $$; read line',
  ];
  const { child, streams, closed } = await runner.start(holder, { cwd: '/', pipes: 'duplex' });
  const [output] = streams;
  const [printed] = await Promise.race([output ? once(output, 'data') : [], closed.then(() => [])]);
  if (printed === undefined) return undefined;
  for (const each of [child, child.stdin, ...streams]) (each as { unref?: () => void } | null)?.unref?.();
  return () => {
    // Its number may by now be another process's.
    if (child.exitCode !== null || child.signalCode !== null)
      throw new UserError("The sandbox's network was ended. Start a new session.");
    return [nsenter, '--target', String(printed).trim(), '--user', '--net', '--preserve-credentials', '--'];
  };
}

async function listenInside(
  runner: Runner,
  enter: readonly string[],
  ports: readonly number[],
): Promise<Map<number, Server>> {
  const command = [...enter, ownNode(), '-e', LISTEN, ...ports.map(String)];
  const { child } = await runner.start(command, { cwd: '/', env: { NODE_OPTIONS: undefined }, pipes: 'messages' });
  const listeners = new Map<number, Server>();
  child.on('message', (port, listener) =>
    port === 'done' ? child.send('end') : listeners.set(Number(port), listener as Server),
  );
  await once(child, 'exit');
  if (listeners.size === ports.length) return listeners;
  throw new UserError(
    'The proxy for allowedHosts could not start in the sandbox. Remove allowedHosts, or update util-linux.',
  );
}

async function listenHere(): Promise<Map<number, Server>> {
  const listener = createServer().listen(0, '127.0.0.1');
  await once(listener, 'listening');
  return new Map([[0, listener]]);
}

function proxyVariables(port: number, direct: readonly string[]): NodeJS.ProcessEnv {
  const address = `http://127.0.0.1:${port}`;
  const values = { http_proxy: address, https_proxy: address, all_proxy: address, no_proxy: direct.join(',') };
  const forNpm = { npm_config_proxy: address, npm_config_https_proxy: address, npm_config_noproxy: values.no_proxy };
  const upper = Object.entries(values).map(([name, value]) => [name.toUpperCase(), value]);
  return { ...values, ...Object.fromEntries(upper), ...forNpm };
}

/** Without `programs` it is macOS, where commands share the host's loopback. */
export async function openClosedNetwork(
  allowedHosts: readonly string[],
  { runner, network }: { readonly runner: Runner; readonly network: Network },
  programs?: { readonly bubblewrap: string; readonly nsenter: string | undefined },
): Promise<ClosedNetwork> {
  const held = programs?.nsenter ? await holdNamespaces(runner, programs.bubblewrap, programs.nsenter) : undefined;
  const enter = held ?? ((): string[] => []);
  if (allowedHosts.length === 0) return { enter, variables: {}, close: () => undefined };
  if (programs && !held)
    throw new UserError(
      'allowedHosts needs nsenter, from util-linux, and user namespaces. Provide both, or remove allowedHosts.',
    );

  // A port of the host's loopback appears on the sandbox's own. Any other entry for loopback is the proxy's to serve.
  const local = allowedHosts.flatMap((host) => parseHttpUrl(`http://${host}`) ?? []).filter(isLoopback);
  const forwarded = new Map(
    local.filter(({ port }) => Number(port) >= FIRST_OPEN_PORT).map((url) => [Number(url.port), url]),
  );
  const proxied = local
    .filter(({ port }) => !forwarded.has(Number(port)))
    .map(({ hostname }) => hostname.replace(/[[\]]/g, ''));
  const listeners = await (held ? listenInside(runner, held(), [...forwarded.keys(), 0]) : listenHere());
  const proxy = new (await import('./filtering-proxy.ts')).FilteringProxy(allowedHosts, network);
  for (const [port, listener] of listeners) proxy.serve(listener, forwarded.get(port));
  const { port } = (listeners.get(0) as Server).address() as AddressInfo;
  const variables = proxyVariables(
    port,
    LOOPBACK_NAMES.filter((name) => !proxied.includes(name)),
  );
  return { enter, variables, close: () => proxy.close() };
}
