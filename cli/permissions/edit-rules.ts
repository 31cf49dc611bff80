import type { Reason } from '../protocol/content.ts';
import type { Rule } from '../settings/permission-rules.ts';
import { isConfiguration, isInWorkspace, namesConfigurationFolder, type PermissionContext } from './access.ts';
import { findRule } from './match-rule.ts';

/** Why changing `path` needs approval, or `undefined` if the mode or one of `allowRules` lets it pass. */
export async function whyEditAsks(
  path: string,
  allowRules: readonly Rule[],
  context: PermissionContext,
): Promise<Reason | undefined> {
  const isGuarded = await isConfiguration(path, context.root);
  // Whoever allows all edits has not thereby allowed the agent to grant itself more.
  const usable = allowRules.filter(
    ({ specifier = '' }) => !isGuarded || namesConfigurationFolder(specifier.split('/')),
  );
  if (await findRule(usable, { kind: 'edit', path }, context.root, 'allow')) return undefined;
  if (isGuarded) return { code: 'edit_configuration', text: "this changes git's or the agent's own configuration" };
  if (!isInWorkspace(path, context))
    return { code: 'edit_outside', text: 'this changes a file outside the working folder' };
  return context.mode === 'auto-edit' ? undefined : { code: 'edit', text: 'this changes a file' };
}
