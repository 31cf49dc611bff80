import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import {
  ErrorCode,
  ListRootsRequestSchema,
  McpError,
  ResultSchema,
  ToolListChangedNotificationSchema,
} from '@modelcontextprotocol/sdk/types.js';
import { build } from '../base/build.ts';
import { messageOf, rootCause } from '../base/errors.ts';
import { isObject, type JsonObject } from '../base/json.ts';
import { LONGEST_TIMER_MS } from '../base/timers.ts';
import { transportOf } from '../settings/mcp-servers.ts';
import type { ToolContext } from '../tools/tool.ts';
import type { Endpoint, McpHost } from './endpoint.ts';
import { openTransport, type ServerTransport } from './transports.ts';

const CONNECT_TIMEOUT_MS = 60_000;
const CALL_TIMEOUT_MS = 600_000;
const GOODBYE_MS = 500;
const MAX_PAGES = 100;

/** A tool as its server lists it. Only the name is checked, so that one odd tool does not cost the others. */
export type ListedTool = JsonObject & { readonly name: string };

interface ConnectionEvents {
  readonly onToolsChanged: () => void;
  readonly onJunk: (line: string) => void;
  readonly onEnd: (why: string) => void;
}

const isListedTool = (tool: unknown): tool is ListedTool => isObject(tool) && typeof tool.name === 'string';

/** One MCP session with one server. */
export class Connection {
  private readonly client: Client;
  private transport: ServerTransport | undefined;
  private isClosed = false;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly host: McpHost,
    private readonly events: ConnectionEvents,
  ) {
    // A hosted server can only answer, so it could never ask for the roots.
    const capabilities = endpoint.exchange ? {} : { roots: {} };
    this.client = new Client({ name: build.identity.archiveStem, version: build.version }, { capabilities });
    const roots = [{ uri: pathToFileURL(host.root).href, name: basename(host.root) }];
    if (capabilities.roots) this.client.setRequestHandler(ListRootsRequestSchema, () => ({ roots }));
    this.client.setNotificationHandler(ToolListChangedNotificationSchema, events.onToolsChanged);
    this.client.onclose = () => this.isClosed || events.onEnd(this.transport?.ending ?? 'it closed the connection');
  }

  async open(): Promise<void> {
    const transport = await openTransport(this.endpoint, this.host, this.events.onJunk);
    if (this.isClosed) return;
    this.transport = transport;
    const timeout = this.timeoutOr(CONNECT_TIMEOUT_MS);
    // The SDK's clock starts only once the transport is up, and an event stream may never get that far.
    const clock = new AbortController();
    const expired = sleep(timeout, undefined, { signal: clock.signal, ref: false }).then(() => {
      throw new McpError(ErrorCode.RequestTimeout, 'Request timed out', { timeout });
    });
    await Promise.race([this.client.connect(transport, { timeout }), expired]).finally(() => clock.abort());
    // An SSE session lives in its stream. The library would open another, and leave that one uninitialised.
    this.client.onerror = (error) => {
      if (error.message.startsWith('SSE error')) this.events.onEnd('its event stream ended');
    };
  }

  async listTools(): Promise<ListedTool[]> {
    if (!this.client.getServerCapabilities()?.tools) return [];
    const tools = new Map<string, ListedTool>();
    const options = { timeout: this.timeoutOr(CONNECT_TIMEOUT_MS) };
    let cursor: string | undefined;
    for (let pages = 0; pages < MAX_PAGES; pages++) {
      const page = await this.client.request({ method: 'tools/list', params: { cursor } }, ResultSchema, options);
      for (const tool of [page.tools].flat().filter(isListedTool)) tools.set(tool.name, tool);
      if (!page.nextCursor || page.nextCursor === cursor) break;
      cursor = String(page.nextCursor);
    }
    return [...tools.values()];
  }

  async callTool(name: string, input: JsonObject, { signal, showOutput }: ToolContext): Promise<JsonObject> {
    signal.throwIfAborted();
    // The SDK keeps listening to a signal, and would cancel calls that are long done when the turn is interrupted.
    const call = new AbortController();
    const cancel = (): void => call.abort('The user interrupted.');
    signal.addEventListener('abort', cancel);
    try {
      return await this.client.request({ method: 'tools/call', params: { name, arguments: input } }, ResultSchema, {
        signal: call.signal,
        timeout: this.timeoutOr(CALL_TIMEOUT_MS),
        onprogress: ({ message, progress, total }) => showOutput(`${message ?? `${progress}/${total ?? '?'}`}\n`),
      });
    } finally {
      signal.removeEventListener('abort', cancel);
    }
  }

  /** The server has restarted or dropped the session, and so did not run the request. */
  isForgotten(error: unknown): boolean {
    return this.transport?.sessionId !== undefined && isObject(error) && error.code === 404;
  }

  explain(error: unknown): string {
    if (error instanceof McpError && error.code === ErrorCode.ConnectionClosed) {
      return this.transport?.ending ?? 'it closed the connection';
    }
    if (error instanceof McpError && error.code === ErrorCode.RequestTimeout && isObject(error.data)) {
      return `it did not answer in ${error.data.timeout} ms (the "timeout" setting)`;
    }
    const status = isObject(error) && typeof error.code === 'number' ? error.code : 0;
    if (status === 401 || status === 403) return `it answered ${status}, so its "headers" lack a valid key`;
    if (status < 400 || status >= 600) return messageOf(rootCause(error));
    const mayBeHttp = status < 500 && transportOf(this.endpoint) === 'sse';
    return `it answered ${status}${mayBeHttp ? '. If it speaks streamable HTTP, use "httpUrl" for "url"' : ''}`;
  }

  async close(): Promise<void> {
    this.isClosed = true;
    const goodbye = this.transport?.terminateSession?.().catch(() => undefined);
    if (goodbye) await Promise.race([goodbye, sleep(GOODBYE_MS, undefined, { ref: false })]);
    await this.transport?.close();
  }

  private timeoutOr(fallback: number): number {
    return Math.min(this.endpoint.timeout || fallback, LONGEST_TIMER_MS);
  }
}
