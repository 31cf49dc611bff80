import { inspectWorkspace, type WorkspaceInfo } from '../../../agent/open-session.ts';
import type { SessionState } from '../../../protocol/state.ts';
import { AUTH_TYPES } from '../../../settings/auth-types.ts';
import type { Configuration } from '../../../settings/configuration.ts';
import type { McpBudget } from '../../../settings/mcp-servers.ts';
import { chooseModel, contextWindowOf, type ModelEndpoint } from '../../../settings/model-choice.ts';
import type { ModelChoice } from '../../../settings/model-sources.ts';
import { modelIdOf, offeredModels } from '../controls.ts';
import type { Cell } from '../methods.ts';
import type { Sessions } from '../sessions.ts';

/** What the reports are made from: the first session, or else the files in this process's folder. */
export interface WorkspaceFacts {
  readonly configuration: Configuration;
  readonly catalog: WorkspaceInfo;
  readonly state: SessionState | undefined;
  readonly budget: McpBudget;
}

export async function workspaceFacts(sessions: Sessions): Promise<WorkspaceFacts> {
  const first = sessions.first();
  const configuration = first?.configuration ?? (await sessions.configurationOf(process.cwd()));
  const catalog = await inspectWorkspace(configuration);
  return { configuration, catalog, state: first?.session.state(), budget: sessions.mcpBudget };
}

export async function workspaceReport(sessions: Sessions, fields: (found: WorkspaceFacts) => object): Promise<object> {
  const found = await workspaceFacts(sessions);
  return { v: 1, workspaceCwd: found.configuration.root, initialized: true, ...fields(found) };
}

/** The warnings themselves hold paths and quote the files, so only their kind is passed on. */
export function skillErrors(catalog: WorkspaceInfo): Cell[] {
  const [error, hint] = ['A skill could not be read.', 'Run "doctor" in the workspace to see which, and why.'];
  return catalog.skillErrors.map((errorKind) => ({ kind: 'skills', status: 'error', error, errorKind, hint }));
}

export function skillsStatus({ catalog }: WorkspaceFacts): object {
  const errors = skillErrors(catalog);
  const skills = catalog.skills.map(({ name, description, level, argumentHint }) => {
    return { kind: 'skill', status: 'ok', name, description, level, modelInvocable: true, argumentHint };
  });
  return { skills, ...(errors.length > 0 && { errors }) };
}

function usableEndpoint(configuration: Configuration, choice?: ModelChoice): ModelEndpoint | undefined {
  try {
    return chooseModel(configuration, choice);
  } catch {
    return undefined;
  }
}

export function currentModel({ configuration, state }: WorkspaceFacts): SessionState['model'] | undefined {
  const endpoint = state ? undefined : usableEndpoint(configuration);
  return endpoint ? { id: endpoint.model, authType: endpoint.authType, vision: endpoint.vision } : state?.model;
}

export function providersStatus(found: WorkspaceFacts): object {
  const { configuration } = found;
  const current = currentModel(found);
  const currentId = current && modelIdOf(current);
  const offered = offeredModels(configuration, current);
  const providers = AUTH_TYPES.map((authType) => {
    const models = offered
      .filter((each) => each.authType === authType)
      .map(({ id, name, description = null, isRuntime }) => {
        const modelId = modelIdOf({ id, authType });
        const entry = configuration.settings.modelProviders?.[authType]?.find((each) => each.id === id);
        const generation = { contextWindowSize: entry?.generationConfig?.contextWindowSize };
        const endpoint = usableEndpoint(configuration, { model: id, authType }) ?? { model: id, generation };
        const contextLimit = contextWindowOf(endpoint);
        return {
          modelId,
          baseModelId: id,
          name,
          description,
          contextLimit,
          isCurrent: modelId === currentId,
          isRuntime,
        };
      });
    return { kind: 'model_provider', status: 'ok', authType, current: authType === current?.authType, models };
  });
  return {
    current: current && { authType: current.authType, modelId: currentId },
    providers: providers.filter(({ models }) => models.length > 0),
  };
}
