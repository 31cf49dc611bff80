import { BUILT_IN_NAMES } from '../../commands/handlers.ts';
import type { HookGroup } from '../../hooks/groups.ts';
import { hiddenPaths } from '../../permissions/decide.ts';
import { rulesOf } from '../../settings/approval.ts';
import type { Configuration } from '../../settings/configuration.ts';
import type { Rules } from '../../settings/permission-rules.ts';
import { BUILT_IN_AGENTS } from '../../skills/built-in-agents.ts';
import { firstOfEachName, loadCatalog } from '../../skills/catalog.ts';
import type { Catalog, Subagent } from '../../skills/items.ts';

/** What a session takes from the user's files. It is replaced whole when they are read again. */
export interface Loaded {
  readonly configuration: Configuration;
  readonly rules: Rules;
  readonly isHidden: (path: string) => boolean;
  readonly catalog: Catalog;
  readonly hookGroups: readonly HookGroup[];
  readonly warnings: readonly string[];
}

/** `clientAgents` come from the program that drives the session, and outrank those in files. */
export async function loadForSession(configuration: Configuration, clientAgents: readonly Subagent[]): Promise<Loaded> {
  const { root, settings } = configuration;
  const rules = rulesOf(configuration);
  const [found, isHidden] = await Promise.all([
    loadCatalog(configuration, BUILT_IN_NAMES),
    hiddenPaths({ root, rules }),
  ]);
  const warnings = [...configuration.warnings, ...found.warnings];
  const hooks = settings.disableAllHooks ? undefined : settings.hooks;
  const hookGroups = hooks
    ? (await import('../../hooks/groups.ts')).readHookGroups(hooks, (text) => warnings.push(text))
    : [];
  const agents = firstOfEachName([...clientAgents, ...found.agents, ...BUILT_IN_AGENTS]);
  return { configuration, rules, isHidden, catalog: { ...found, agents }, hookGroups, warnings };
}
