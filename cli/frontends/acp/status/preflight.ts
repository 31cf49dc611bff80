import { resolveModel } from '../../../settings/model-sources.ts';
import { offeredModels } from '../controls.ts';
import type { Cell } from '../methods.ts';
import type { Sessions } from '../sessions.ts';
import { currentModel, skillErrors, type WorkspaceFacts, workspaceFacts } from './workspace.ts';

type Check = (found: WorkspaceFacts) => Omit<Cell, 'kind'>;

const CONNECT_HINT = 'Run "auth" in a terminal, or "doctor" for the details.';
const NO_SESSION = { status: 'not_started', hint: 'Create a session first.' } as const;

function isTypeSelected({ configuration }: WorkspaceFacts): boolean {
  try {
    return resolveModel(configuration).authType.origin !== 'default';
  } catch {
    // The selected type is not valid.
    return true;
  }
}

/** The messages are fixed, since those of the settings name addresses and key variables. */
const CHECKS: Readonly<Record<string, Check>> = {
  auth(found) {
    const model = currentModel(found);
    if (model !== undefined) return { status: 'ok', detail: { authType: model.authType } };
    if (!isTypeSelected(found)) return { status: 'warning', error: 'No auth type is selected.', hint: CONNECT_HINT };
    const error = 'The credentials or the model configuration cannot be used.';
    return { status: 'error', errorKind: 'auth_env_error', error, hint: CONNECT_HINT };
  },
  mcp_discovery({ state }) {
    if (state === undefined) return NO_SESSION;
    const servers = state.mcpServers.filter(({ isOverBudget }) => !isOverBudget);
    const detail = { total: servers.length, connected: servers.filter(({ status }) => status === 'connected').length };
    if (servers.some(({ status }) => status === 'connecting')) return { status: 'warning', detail };
    if (detail.connected === detail.total) return { status: 'ok', detail };
    return { status: 'error', errorKind: 'protocol_error', error: 'An MCP server is not connected.', detail };
  },
  skills: ({ catalog }) => ({ status: 'ok', ...skillErrors(catalog)[0], detail: { count: catalog.skills.length } }),
  providers(found) {
    const count = offeredModels(found.configuration, currentModel(found)).length;
    if (count > 0 || !isTypeSelected(found)) return { status: 'ok', detail: { count } };
    const error = 'The auth type has no models.';
    return { status: 'warning', errorKind: 'auth_env_error', error, hint: CONNECT_HINT, detail: { count } };
  },
  tool_registry: ({ state }) => (state ? { status: 'ok', detail: { count: state.tools.length } } : NO_SESSION),
  egress: () => ({ status: 'not_started', hint: 'Outgoing connections are not probed.' }),
};

/** The six cells that only the agent's process can fill. */
export async function preflight(sessions: Sessions): Promise<{ cells: Cell[] }> {
  const found = await workspaceFacts(sessions);
  return { cells: Object.entries(CHECKS).map(([kind, check]) => ({ kind, ...check(found), locality: 'acp' })) };
}
