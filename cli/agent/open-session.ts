import { realpath } from 'node:fs/promises';
import { relative } from 'node:path';
import { resolveTyped } from '../base/files/paths.ts';
import type { JsonObject } from '../base/json.ts';
import { Queues } from '../base/queues.ts';
import { commandInfos } from '../commands/handlers.ts';
import { BUILT_IN_NAMES } from '../commands/table.ts';
import { Network } from '../host/network/network.ts';
import { Runner } from '../host/runner/runner.ts';
import { chooseMcpServers } from '../mcp/choose-servers.ts';
import { McpServers } from '../mcp/servers.ts';
import type { Session } from '../protocol/session.ts';
import type { SessionState } from '../protocol/state.ts';
import type { Configuration } from '../settings/configuration.ts';
import type { SessionStart } from '../settings/flags.ts';
import type { McpBudget } from '../settings/mcp-servers.ts';
import { loadCatalog } from '../skills/catalog.ts';
import type { Catalog, Subagent } from '../skills/items.ts';
import type { EditorFiles } from '../tools/tool.ts';
import { toolFlagWarnings } from './calls/offered-tools.ts';
import { SessionPermissions } from './calls/permissions.ts';
import { openConversation } from './history/open-conversation.ts';
import { MainAgent } from './main-agent.ts';
import { modelOpener } from './model/active-model.ts';
import { buildSystemPrompt } from './model/system-prompt.ts';
import { EventBus } from './session/event-bus.ts';
import { SessionLimits } from './session/limits.ts';
import { loadResources, type SessionResources, SessionSettings } from './session/settings.ts';
import { StatsCounter } from './session/stats.ts';
import { AgentSession } from './session.ts';

export interface SessionOptions {
  readonly configuration: Configuration;
  readonly start?: SessionStart;
  /** People other than its owner send the prompts, so no slash command may change the settings. */
  readonly isShared?: boolean;
  /** Whether someone can answer approvals and questions. If not, such calls are refused. */
  readonly canAsk: boolean;
  /** A person is at a terminal. */
  readonly isInteractive?: boolean;
  /** Servers that the client names, in the form that the settings have. */
  readonly mcpServers?: JsonObject;
  readonly editor?: EditorFiles;
  readonly mcpBudget?: McpBudget;
  /** Subagents that the client defines. */
  readonly agents?: readonly Subagent[];
  /** Servers that the client itself hosts: each takes a JSON-RPC message, and resolves to its response. */
  readonly hostedServers?: Readonly<Record<string, (message: JsonObject) => Promise<JsonObject | undefined>>>;
}

function startupWarnings({ warnings, configuration: { waiting, root, resolved } }: SessionResources): string[] {
  const skipped = waiting.map((path) => relative(root, path)).join(', ');
  return [
    ...warnings,
    ...toolFlagWarnings(resolved),
    ...(skipped ? [`This folder is not trusted yet, so these were skipped: ${skipped}. Add --trust to use them.`] : []),
    ...(resolved.replay === undefined
      ? []
      : [`This is a replay of ${resolved.replay}: no model is asked, but tools really run.`]),
  ];
}

async function includedFolders({ root, resolved }: Configuration, warn: (text: string) => void): Promise<string[]> {
  const found = resolved.includeDirectories.map((folder) =>
    realpath(resolveTyped(root, folder)).catch(() => warn(`${folder} cannot be included: there is no such folder.`)),
  );
  return (await Promise.all(found)).filter((folder) => typeof folder === 'string');
}

/** The one way in for a front end. Settings, model and tools are wired together here and nowhere else. */
export async function openSession(options: SessionOptions): Promise<Session> {
  const { configuration, canAsk, agents: clientAgents = [], isInteractive = false, isShared = false } = options;
  const { root, resolved, env } = configuration;
  const stats = new StatsCounter();
  const events = new EventBus((event) => event.type === 'tool_finished' && stats.addToolCall(event.display));
  const network = new Network(env, { proxyFlag: configuration.resolved.origins.proxy });
  const runner = new Runner(configuration.shellEnv, configuration.secretVariables);

  const [resources, otherFolders, openModel] = await Promise.all([
    loadResources(configuration, clientAgents),
    includedFolders(configuration, events.warn),
    modelOpener(resolved, network, stats.addRequest),
  ]);
  for (const warning of startupWarnings(resources)) events.warn(warning);
  const settings = new SessionSettings(resources, otherFolders, { openModel, clientAgents, emit: events.emit });
  const [system, conversation] = await Promise.all([
    buildSystemPrompt(settings),
    openConversation(configuration, options.start ?? {}, events.warn),
  ]);

  const workspace = {
    root,
    runner,
    network,
    seenFiles: new Map(),
    edits: new Queues<string>(),
    editor: options.editor,
  };
  const mcp = new McpServers({ root, runner, network, warn: events.warn }, options.mcpBudget);
  const syncServers = async (): Promise<void> =>
    mcp.sync(await chooseMcpServers(settings.configuration, options.mcpServers, settings.resources.catalog.mcpServers));
  await syncServers();
  for (const [name, exchange] of Object.entries(options.hostedServers ?? {})) mcp.startHosted(name, exchange);

  const [permissions, limits] = [new SessionPermissions(settings, canAsk), new SessionLimits(resolved)];
  const parts = { settings, workspace, mcp, permissions, limits, stats, events };
  const agent = new MainAgent(parts, conversation, system, conversation.history().length > 0 ? 'resume' : 'startup');
  return new AgentSession({ ...parts, syncServers, isInteractive, isShared }, agent);
}

export type WorkspaceInfo = Omit<Catalog, 'commands'> & Pick<SessionState, 'commands'>;

/** What a session here would get from the user's files. It needs no model, and starts no MCP server and no hook. */
export async function inspectWorkspace(configuration: Configuration): Promise<WorkspaceInfo> {
  const catalog = await loadCatalog(configuration, BUILT_IN_NAMES);
  return { ...catalog, commands: commandInfos(catalog) };
}
