import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Transport } from '@modelcontextprotocol/sdk/shared/transport.js';
import type { JSONRPCMessage } from '@modelcontextprotocol/sdk/types.js';
import { codeOf, messageOf, UserError } from '../base/errors.ts';
import { displayUrl, parseHttpUrl } from '../base/text/urls.ts';
import type { Network } from '../host/network/network.ts';
import type { Started } from '../host/runner/runner.ts';
import type { Endpoint, Exchange, McpHost } from './endpoint.ts';
import { StdioTransport } from './stdio-transport.ts';

export interface ServerTransport extends Transport {
  /** Why it closed, where that is known. */
  readonly ending?: string | undefined;
  /** Tells an HTTP server that it may forget the session. */
  terminateSession?(): Promise<void>;
}

function hostedTransport(exchange: Exchange): Transport {
  const transport: Transport = {
    start: async () => undefined,
    close: async () => transport.onclose?.(),
    async send(message) {
      const answered = exchange(message);
      // A host need not answer a notification, so nothing waits for that.
      if (!('method' in message && 'id' in message)) return void answered.catch(() => undefined);
      const response = await answered;
      if (response === undefined) throw new UserError('the program that hosts it sent no response');
      transport.onmessage?.(response as JSONRPCMessage);
    },
  };
  return transport;
}

async function remoteTransport(address: string, { httpUrl, headers }: Endpoint, network: Network): Promise<Transport> {
  const url = parseHttpUrl(address);
  if (url === undefined) throw new UserError(`"${displayUrl(address)}" is not an http or https address`);
  const options = { fetch: network.fetch, requestInit: { headers } };
  if (!httpUrl) return new (await import('@modelcontextprotocol/sdk/client/sse.js')).SSEClientTransport(url, options);
  const { StreamableHTTPClientTransport } = await import('@modelcontextprotocol/sdk/client/streamableHttp.js');
  return new StreamableHTTPClientTransport(url, options);
}

export async function openTransport(
  endpoint: Endpoint,
  host: McpHost,
  onJunk: (line: string) => void,
): Promise<ServerTransport> {
  if (endpoint.exchange) return hostedTransport(endpoint.exchange);
  const address = endpoint.httpUrl || endpoint.url;
  if (address) return remoteTransport(address, endpoint, host.network);
  if (!endpoint.command) throw new UserError('it has no command, url or httpUrl');
  const { command, args = [], env, isSandboxed } = endpoint;
  const cwd = resolve(host.root, endpoint.cwd ?? '.');
  if (!existsSync(cwd)) throw new UserError(`its cwd ${cwd} does not exist`);
  const start = (): Promise<Started> =>
    host.runner.start([command, ...args], { cwd, env, isSandboxed, pipes: 'duplex' }).catch((error: unknown) => {
      throw new UserError(codeOf(error) === 'ENOENT' ? `the command "${command}" was not found` : messageOf(error));
    });
  return new StdioTransport(start, onJunk);
}
