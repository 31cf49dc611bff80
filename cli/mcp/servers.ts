import { isDeepStrictEqual } from 'node:util';
import type { McpServerStatus } from '../protocol/content.ts';
import { isNearlySpent, type McpBudget, transportOf } from '../settings/mcp-servers.ts';
import type { Tool } from '../tools/tool.ts';
import type { Endpoint, Exchange, McpHost, ServerConfigs } from './endpoint.ts';
import { Server } from './server.ts';
import { ToolNames } from './tool-names.ts';

/** The MCP servers of one session, in the order in which they were named. */
export class McpServers {
  private readonly servers = new Map<string, Server>();
  private readonly names = new ToolNames();
  private synced: ServerConfigs = {};
  private readonly replaced: Promise<void>[] = [];
  private overBudget: McpServerStatus[] = [];

  constructor(
    private readonly host: McpHost,
    private readonly budget: McpBudget = { mode: 'off' },
  ) {}

  /** Starts servers in the background. A name that is already in use passes to the new server. */
  start(configs: ServerConfigs): void {
    for (const [name, config] of Object.entries(configs)) this.add(name, { ...config, exchange: undefined });
  }

  /** Starts the servers that are new or changed since the last call, and stops those that are gone. */
  sync(wanted: ServerConfigs): void {
    const configs = this.withinBudget(wanted);
    for (const [name, server] of this.servers) {
      if (!Object.hasOwn(this.synced, name) || Object.hasOwn(configs, name)) continue;
      this.replaced.push(server.close());
      this.servers.delete(name);
    }
    this.start(
      Object.fromEntries(
        Object.entries(configs).filter(([name, config]) => !isDeepStrictEqual(config, this.synced[name])),
      ),
    );
    this.synced = configs;
  }

  /** Starts a server that lives in an SDK client. */
  startHosted(name: string, exchange: Exchange): void {
    this.add(name, { exchange });
  }

  /** Waits until each server has connected, failed or had its time, or until `signal` aborts. It never rejects. */
  async settled(signal?: AbortSignal): Promise<void> {
    if (signal?.aborted || this.servers.size === 0) return;
    let stop = (): void => undefined;
    await new Promise<void>((resolve) => {
      stop = resolve;
      signal?.addEventListener('abort', stop);
      void Promise.all([...this.servers.values()].map((server) => server.settled)).then(stop);
    });
    signal?.removeEventListener('abort', stop);
  }

  tools(): Tool[] {
    return [...this.servers.values()].flatMap((server) => server.tools);
  }

  status(): McpServerStatus[] {
    return [...[...this.servers.values()].map((server) => server.status()), ...this.overBudget];
  }

  async close(): Promise<void> {
    await Promise.all([...this.replaced, ...[...this.servers.values()].map((server) => server.close())]);
  }

  /** An enforced budget admits servers in the order in which they were named. */
  private withinBudget(wanted: ServerConfigs): ServerConfigs {
    const { mode, limit } = this.budget;
    const all = Object.entries(wanted);
    const refused = mode === 'enforce' ? all.splice(limit ?? all.length) : [];
    this.overBudget = refused.map(([name, config]) => {
      return { name, transport: transportOf(config), status: 'disconnected', tools: [], isOverBudget: true };
    });
    if (isNearlySpent(this.budget, all.length)) {
      const left = refused.length > 0 ? ` Not started: ${refused.map(([name]) => name).join(', ')}.` : '';
      this.host.warn(`MCP servers take ${all.length} of a budget of ${limit} clients.${left}`);
    }
    return Object.fromEntries(all);
  }

  private add(name: string, endpoint: Endpoint): void {
    const previous = this.servers.get(name);
    if (previous !== undefined) this.replaced.push(previous.close());
    this.servers.set(name, new Server(name, endpoint, this.host, this.names));
  }
}
