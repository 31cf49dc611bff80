import type { Express } from 'express';
import { messageOf } from '../../../base/errors.ts';
import type { JsonObject } from '../../../base/json.ts';
import { type Cell, EXTENSION_METHODS } from '../../acp/methods.ts';
import { AgentTimeout } from '../agent.ts';
import type { Daemon } from '../daemon.ts';
import type { DaemonOptions } from '../options.ts';
import { envCells } from './env.ts';

const FEATURES = `health capabilities session_create session_scope_override session_load session_resume
  unstable_session_resume session_list session_prompt session_cancel session_events slow_client_warning
  typed_event_schema session_set_model client_identity client_heartbeat session_permission_vote permission_vote
  workspace_mcp workspace_skills workspace_providers workspace_env workspace_preflight session_context
  session_supported_commands session_close session_metadata mcp_guardrails workspace_file_read workspace_file_bytes
  workspace_file_write`.split(/\s+/);

export function addDiscoveryRoutes(app: Express, { options, sessions }: Daemon): void {
  app.get('/health', ({ query: { deep } }, response) => {
    if (deep !== '' && deep !== '1' && deep !== 'true') return void response.json({ status: 'ok' });
    const live = sessions.all();
    const pendingPermissions = live.reduce((sum, { votes }) => sum + votes.count, 0);
    response.json({ status: 'ok', sessions: live.length, pendingPermissions });
  });

  app.get('/capabilities', (_request, response) => {
    response.json({
      v: 1,
      protocolVersions: { current: 'v1', supported: ['v1'] },
      mode: 'http-bridge',
      features: options.requireAuth ? [...FEATURES, 'require_auth'] : FEATURES,
      modelServices: [],
      workspaceCwd: options.root,
    });
  });
}

function idleMcp({ mcpClientBudget: budget, mcpBudgetMode: mode }: DaemonOptions): JsonObject {
  const cell = { kind: 'mcp_budget', scope: 'session', status: 'ok', liveCount: 0, budget, mode, refusedCount: 0 };
  const budgets = mode === 'off' ? [] : [cell];
  return {
    discoveryState: 'not_started',
    servers: [],
    clientCount: 0,
    clientBudget: budget,
    budgetMode: mode,
    budgets,
  };
}

/** None of these starts the child. */
export function addWorkspaceRoutes(app: Express, { options, sessions }: Daemon): void {
  const head = { v: 1, workspaceCwd: options.root };
  const ownHead = (): JsonObject => ({ ...head, initialized: true, acpChannelLive: sessions.agent !== undefined });

  /** The child's report; or `idle` if there is no child, or with `errors` if it fails to answer. */
  async function report(kind: 'mcp' | 'skills' | 'providers' | 'preflight', idle: JsonObject): Promise<JsonObject> {
    try {
      return (await sessions.agent?.ask(EXTENSION_METHODS[kind], {})) ?? idle;
    } catch (error) {
      const errorKind = error instanceof AgentTimeout ? 'init_timeout' : 'protocol_error';
      return { ...idle, errors: [{ kind, status: 'error', errorKind, error: messageOf(error) } satisfies Cell] };
    }
  }

  const idleReports = { mcp: idleMcp(options), skills: { skills: [] }, providers: { providers: [] } };
  for (const kind of ['mcp', 'skills', 'providers'] as const) {
    app.get(`/workspace/${kind}`, async (_request, response) => {
      response.json(await report(kind, { ...head, initialized: false, ...idleReports[kind] }));
    });
  }

  app.get('/workspace/env', (_request, response) => {
    response.json({ ...ownHead(), cells: envCells(process.env) });
  });

  app.get('/workspace/preflight', async (_request, response) => {
    const { daemonCells, IDLE_AGENT_CELLS } = await import('./preflight.ts');
    const [own, { cells, errors }] = await Promise.all([
      daemonCells(options.root),
      report('preflight', { cells: IDLE_AGENT_CELLS }),
    ]);
    response.json({ ...ownHead(), cells: own.concat(Array.isArray(cells) ? cells : IDLE_AGENT_CELLS), errors });
  });
}
