import type { Rule } from '../settings/permission-rules.ts';
import { findRule } from './match-rule.ts';
import { isConfiguration, isInWorkspace, namesConfigurationFolder, type Policy } from './policy.ts';

/** Why changing `path` needs approval, or `undefined` if the mode or one of `allowRules` lets it pass. */
export async function whyEditAsks(
  path: string,
  allowRules: readonly Rule[],
  policy: Policy,
): Promise<string | undefined> {
  const isGuarded = await isConfiguration(path, policy.root);
  // Whoever allows all edits has not thereby allowed the agent to grant itself more.
  const usable = allowRules.filter(
    ({ specifier = '' }) => !isGuarded || namesConfigurationFolder(specifier.split('/')),
  );
  if (await findRule(usable, { kind: 'edit', path }, policy.root, 'allow')) return undefined;
  if (isGuarded) return "this changes git's or the agent's own configuration";
  if (!isInWorkspace(path, policy)) return 'this changes a file outside the working folder';
  return policy.mode === 'auto-edit' ? undefined : 'this changes a file';
}
