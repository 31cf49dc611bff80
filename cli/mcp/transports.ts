import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Transport } from '@modelcontextprotocol/sdk/shared/transport.js';
import type { JSONRPCMessage } from '@modelcontextprotocol/sdk/types.js';
import { UserError } from '../base/errors.ts';
import { displayUrl, parseHttpUrl } from '../base/text/urls.ts';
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

async function remoteTransport(address: string, { httpUrl, headers }: Endpoint): Promise<Transport> {
  const url = parseHttpUrl(address);
  if (url === undefined) throw new UserError(`"${displayUrl(address)}" is not an http or https address`);
  const options = { fetch: (await import('../host/network/network.ts')).fetchThroughProxy, requestInit: { headers } };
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
  if (address) return remoteTransport(address, endpoint);
  if (!endpoint.command) throw new UserError('it has no command, url or httpUrl');
  const launch = {
    command: endpoint.command,
    args: [...(endpoint.args ?? [])],
    cwd: resolve(host.root, endpoint.cwd ?? '.'),
    env: { ...host.env, ...endpoint.env } as Record<string, string>,
  };
  if (!existsSync(launch.cwd)) throw new UserError(`its cwd ${launch.cwd} does not exist`);
  if (process.platform !== 'win32') return new StdioTransport(launch, onJunk);
  // Windows has no process groups, and the SDK knows how to start a `.cmd` file such as npx there.
  const { StdioClientTransport } = await import('@modelcontextprotocol/sdk/client/stdio.js');
  return new StdioClientTransport({ ...launch, stderr: 'ignore' });
}
