import { hostCovers } from '../base/text/urls.ts';
import { narrowRulesFor, type Rule } from '../settings/permission-rules.ts';
import type { Access, PermissionContext, Purpose } from './access.ts';

async function covers({ specifier }: Rule, access: Access, root: string, purpose: Purpose): Promise<boolean> {
  if (specifier === undefined) return true;
  if (access.kind === 'fetch') return hostCovers(specifier.replace(/^domain:/, ''), access.url);
  if (access.kind === 'read' || access.kind === 'edit') {
    const { compilePathPattern } = await import('./path-rules.ts');
    return (await compilePathPattern(specifier, root, purpose)).matches(access.path);
  }
  // Commands are matched one by one, elsewhere. Other calls have nothing to compare a specifier with.
  return access.kind !== 'execute' && purpose === 'restrict';
}

/** The first of `rules` that covers the access. Their names are taken to fit already. */
export async function findRule(
  rules: readonly Rule[],
  access: Access,
  root: string,
  purpose: Purpose,
): Promise<Rule | undefined> {
  for (const rule of rules) if (await covers(rule, access, root, purpose)) return rule;
  return undefined;
}

/** A test for the absolute paths under a `Read` deny rule, which searches, listings and `@file` leave out. */
export async function hiddenPaths({
  root,
  rules,
}: Pick<PermissionContext, 'root' | 'rules'>): Promise<(path: string) => boolean> {
  const patterns = await Promise.all(
    narrowRulesFor(rules.deny, 'read_file', 'grep_search').map(async ({ specifier }) =>
      (await import('./path-rules.ts')).compilePathPattern(specifier, root, 'restrict'),
    ),
  );
  return (path) => patterns.some(({ matches }) => matches(path));
}
