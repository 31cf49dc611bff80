import { brand } from '../base/brand.ts';
import { messageOf, UserError } from '../base/errors.ts';
import type { JsonObject } from '../base/json.ts';
import { oneLine } from '../base/text/terminal.ts';
import type { McpServerStatus } from '../protocol/content.ts';
import { transportOf } from '../settings/mcp-servers.ts';
import type { Tool, ToolContext } from '../tools/tool.ts';
import type { Connection } from './connection.ts';
import { type Endpoint, type McpHost, withoutSecrets } from './endpoint.ts';
import { serverTool } from './server-tool.ts';
import type { ToolNames } from './tool-names.ts';

const START_WAIT_MS = 10_000;
const MAX_ERROR_LENGTH = 500;

/** One server's life in a session: it connects, offers tools, and costs at most one warning. */
export class Server {
  tools: readonly Tool[] = [];
  /** Resolves when it has connected or failed, or is no longer worth waiting for. */
  readonly settled: Promise<void>;
  readonly isTrusted: boolean;
  private state: McpServerStatus['status'] = 'connecting';
  private error: string | undefined;
  private junk: string | undefined;
  private hasWarned = false;
  private connection: Connection | undefined;
  private listing: Promise<void> = Promise.resolve();
  private reconnecting: Promise<void> | undefined;
  private closing: Promise<void> | undefined;
  private stopWaiting = (): void => undefined;

  constructor(
    readonly name: string,
    private readonly endpoint: Endpoint,
    private readonly host: McpHost,
    private readonly names: ToolNames,
  ) {
    this.isTrusted = endpoint.trust === true;
    this.settled = new Promise((resolve) => {
      const timer = setTimeout(() => {
        this.warn(`has not started after ${START_WAIT_MS / 1000} s. Its tools will be added if it does.`);
        resolve();
      }, START_WAIT_MS);
      this.stopWaiting = () => {
        clearTimeout(timer);
        resolve();
      };
    });
    void this.connect().then(this.stopWaiting);
  }

  status(): McpServerStatus {
    const { name, state: status, error } = this;
    const tools = this.tools.map((tool) => tool.name);
    return { name, transport: transportOf(this.endpoint), status, tools, ...(error !== undefined && { error }) };
  }

  async call(tool: string, input: JsonObject, context: ToolContext, mayRetry = true): Promise<JsonObject> {
    await this.reconnecting;
    const { connection } = this;
    if (connection === undefined || this.state !== 'connected') {
      throw new UserError(`The MCP server "${this.name}" is disconnected: ${this.error ?? 'the session has ended'}.`);
    }
    try {
      const result = await connection.callTool(tool, input, context);
      // A call that changed the list is often followed by a call of the new tool.
      await this.listing;
      return result;
    } catch (error) {
      if (context.signal.aborted) throw new UserError('Interrupted by the user.');
      if (!mayRetry || !connection.isForgotten(error)) {
        throw new UserError(`The MCP server "${this.name}" failed: ${this.safe(connection.explain(error))}.`);
      }
      if (connection === this.connection) this.reconnecting = this.connect();
      return this.call(tool, input, context, false);
    }
  }

  close(): Promise<void> {
    this.state = 'disconnected';
    this.tools = [];
    this.stopWaiting();
    this.closing ??= this.connection?.close() ?? Promise.resolve();
    return this.closing;
  }

  private async connect(): Promise<void> {
    const previous = this.connection;
    this.connection = undefined;
    try {
      const [{ Connection }] = await Promise.all([import('./connection.ts'), previous?.close()]);
      if (this.closing) return;
      this.connection = new Connection(this.endpoint, this.host, {
        // A list that cannot be refreshed stays as it was.
        onToolsChanged: () => void this.refreshTools().catch(() => undefined),
        onJunk: (line) => this.noteJunk(line),
        onEnd: (why) => this.state === 'connected' && this.fail(why),
      });
      await this.connection.open();
      await this.refreshTools();
      if (this.closing) return;
      this.state = 'connected';
      if (this.junk !== undefined) this.noteJunk(this.junk);
    } catch (error) {
      this.fail(this.connection?.explain(error) ?? messageOf(error));
    }
  }

  /** One at a time, so that an older list cannot replace a newer one. */
  private refreshTools(): Promise<void> {
    const { includeTools, excludeTools } = this.endpoint;
    const refreshed = this.listing.then(async () => {
      const listed = (await this.connection?.listTools()) ?? [];
      if (this.closing) return;
      this.tools = listed
        .filter(({ name }) => (includeTools?.includes(name) ?? true) && !excludeTools?.includes(name))
        .map((tool) => serverTool(this.names.nameOf(this.name, tool.name), tool, this));
    });
    this.listing = refreshed.catch(() => undefined);
    return refreshed;
  }

  /** Held back during the start, where a failure would be the better use of the one warning. */
  private noteJunk(line: string): void {
    this.junk ??= line;
    if (this.state !== 'connected' || this.hasWarned) return;
    this.warn(`prints text that is not MCP, which is ignored. It should log to stderr: ${this.safe(line)}`);
  }

  private fail(why: string): void {
    if (this.closing) return;
    this.error = this.safe(why);
    const what = this.state === 'connected' ? 'has stopped' : 'did not start';
    this.warn(`${what}: ${this.error}. Going on without its tools; "${brand.command} mcp list" checks it.`);
    void this.close();
  }

  private safe(text: string): string {
    return oneLine(withoutSecrets(text, this.endpoint), MAX_ERROR_LENGTH).replace(/\.$/, '');
  }

  private warn(text: string): void {
    if (!this.hasWarned) this.host.warn(`The MCP server "${this.name}" ${text}`);
    this.hasWarned = true;
  }
}
