import type { McpServerStatus } from '../../../protocol/content.ts';
import { isNearlySpent, isServerAllowed, type McpBudget, transportOf } from '../../../settings/mcp-servers.ts';
import type { Cell } from '../methods.ts';
import type { WorkspaceFacts } from './workspace.ts';

const OVER_BUDGET = {
  status: 'error',
  errorKind: 'budget_exhausted',
  error: 'The budget of MCP clients is used up.',
  hint: 'Raise --mcp-client-budget, or remove a server.',
} as const;

/** A server's own error can hold its address or what it printed, so it stays on stderr. */
function healthOf(live: McpServerStatus | undefined, isAllowed: boolean): Omit<Cell, 'kind'> {
  if (live === undefined) return { status: isAllowed ? 'not_started' : 'disabled' };
  if (live.isOverBudget) return OVER_BUDGET;
  if (live.status !== 'disconnected') return { status: live.status === 'connected' ? 'ok' : 'warning' };
  return {
    status: 'error',
    error: 'The server is not connected.',
    hint: 'Run "mcp list" in the workspace to see why.',
  };
}

function budgetCells(budget: McpBudget, liveCount: number, refusedCount: number): object[] {
  const { mode, limit } = budget;
  if (mode === 'off') return [];
  const health = refusedCount > 0 ? OVER_BUDGET : { status: isNearlySpent(budget, liveCount) ? 'warning' : 'ok' };
  return [{ kind: 'mcp_budget', scope: 'session', ...health, liveCount, budget: limit, mode, refusedCount }];
}

export function mcpStatus({ configuration, catalog, state, budget }: WorkspaceFacts): object {
  const started = state?.mcpServers ?? [];
  const ofSettings = configuration.settings.mcpServers ?? {};
  const configs = new Map(Object.entries({ ...catalog.mcpServers, ...ofSettings }));
  const servers = [...new Set([...configs.keys(), ...started.map(({ name }) => name)])].map((name) => {
    const [config, live] = [configs.get(name), started.find((each) => each.name === name)];
    const isAllowed = isServerAllowed(name, configuration);
    return {
      kind: 'mcp_server',
      ...healthOf(live, isAllowed),
      name,
      mcpStatus: live?.status ?? 'disconnected',
      transport: live?.transport ?? transportOf(config ?? {}),
      disabled: !isAllowed,
      disabledReason: live?.isOverBudget ? 'budget' : isAllowed ? undefined : 'config',
      description: config?.description,
      extensionName: Object.hasOwn(ofSettings, name) ? undefined : catalog.mcpServerExtensions?.[name],
    };
  });
  const isConnecting = started.some(({ status }) => status === 'connecting');
  const clientCount = started.filter(({ status }) => status === 'connected').length;
  return {
    discoveryState: state === undefined ? 'not_started' : isConnecting ? 'in_progress' : 'completed',
    servers,
    clientCount,
    clientBudget: budget.limit,
    budgetMode: budget.mode,
    budgets: budgetCells(budget, clientCount, started.filter(({ isOverBudget }) => isOverBudget).length),
  };
}
