import { realpath } from 'node:fs/promises';
import { relative } from 'node:path';
import { resolveTyped } from '../base/files/paths.ts';
import type { JsonObject } from '../base/json.ts';
import { Network } from '../host/network/network.ts';
import { Runner } from '../host/runner/runner.ts';
import { chooseMcpServers } from '../mcp/choose-servers.ts';
import { McpServers } from '../mcp/servers.ts';
import type { Session } from '../protocol/session.ts';
import type { Configuration } from '../settings/configuration.ts';
import type { McpBudget } from '../settings/mcp-servers.ts';
import type { Subagent } from '../skills/items.ts';
import type { EditorFiles } from '../tools/tool.ts';
import { toolFlagWarnings } from './calls/offered-tools.ts';
import { Gate } from './calls/permissions.ts';
import { openConversation } from './history/open-conversation.ts';
import { MainAgent } from './main-agent.ts';
import { modelOpener } from './model/active-model.ts';
import { buildSystemPrompt } from './model/system-prompt.ts';
import { Broadcast } from './session/event-bus.ts';
import { Allowance } from './session/limits.ts';
import { type Loaded, loadForSession } from './session/resources.ts';
import { Choices } from './session/settings.ts';
import { Tally } from './session/stats.ts';
import { AgentSession } from './session.ts';

export interface SessionOptions {
  readonly configuration: Configuration;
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

function startupWarnings({ warnings, configuration: { waiting, root, flags } }: Loaded): string[] {
  const skipped = waiting.map((path) => relative(root, path)).join(', ');
  return [
    ...warnings,
    ...toolFlagWarnings(flags),
    ...(skipped ? [`This folder is not trusted yet, so these were skipped: ${skipped}. Add --trust to use them.`] : []),
    ...(flags.replay === undefined
      ? []
      : [`This is a replay of ${flags.replay}: no model is asked, but tools really run.`]),
  ];
}

async function includedFolders(
  { root, flags, settings }: Configuration,
  warn: (text: string) => void,
): Promise<string[]> {
  const named = [...(flags.includeDirectories ?? []), ...(settings.context?.includeDirectories ?? [])];
  const found = named.map((folder) =>
    realpath(resolveTyped(root, folder)).catch(() => warn(`${folder} cannot be included: there is no such folder.`)),
  );
  return (await Promise.all(found)).filter((folder) => typeof folder === 'string');
}

/** The one way in for a front end. Settings, model and tools are wired together here and nowhere else. */
export async function openSession(options: SessionOptions): Promise<Session> {
  const { configuration, canAsk } = options;
  const { root, flags, settings, env } = configuration;
  const tally = new Tally();
  const events = new Broadcast((event) => event.type === 'tool_finished' && tally.addToolCall(event.display));
  const [network, runner] = [new Network(env), new Runner(configuration.shellEnv, configuration.secretVariables)];

  const load = (read: Configuration): Promise<Loaded> => loadForSession(read, options.agents ?? []);
  const [loaded, otherFolders, openModel] = await Promise.all([
    load(configuration),
    includedFolders(configuration, events.warn),
    modelOpener(flags, network, tally.addRequest),
  ]);
  for (const warning of startupWarnings(loaded)) events.warn(warning);
  const choices = new Choices(loaded, { otherFolders, openModel, load, emit: events.emit });
  const [system, conversation] = await Promise.all([
    buildSystemPrompt(choices),
    openConversation(configuration, flags, events.warn),
  ]);

  const workspace = { root, runner, network, seenFiles: new Map(), editor: options.editor };
  const mcp = new McpServers({ root, runner, network, warn: events.warn }, options.mcpBudget);
  const syncServers = async (): Promise<void> =>
    mcp.sync(await chooseMcpServers(choices.configuration, options.mcpServers, choices.loaded.catalog.mcpServers));
  await syncServers();
  for (const [name, exchange] of Object.entries(options.hostedServers ?? {})) mcp.startHosted(name, exchange);

  const gate = new Gate({
    canAsk,
    policy: () => choices.policy(),
    permits: (mode) => choices.permits(mode),
    setMode: (mode) => choices.setMode(mode),
    saveRules: (rules) => choices.saveAllowRules(rules),
  });
  const turns = flags.maxSessionTurns ?? settings.model?.maxSessionTurns;
  const allowance = new Allowance({ turns, toolCalls: flags.maxToolCalls, wallTimeMs: flags.maxWallTime });
  const parts = { choices, workspace, mcp, gate, allowance, tally, events, canAsk };
  const agent = new MainAgent(parts, conversation, system, conversation.history().length > 0 ? 'resume' : 'startup');
  return new AgentSession({ ...parts, syncServers, isInteractive: options.isInteractive === true }, agent);
}
