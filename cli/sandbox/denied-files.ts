import { existsSync } from 'node:fs';
import { UserError } from '../base/errors.ts';
import { findRipgrep } from '../host/ripgrep.ts';
import type { Runner } from '../host/runner/runner.ts';
import { compilePathPattern } from '../permissions/path-rules.ts';
import type { Configuration } from '../settings/configuration.ts';
import { narrowRulesFor } from '../settings/permission-rules.ts';
import { resolvedOrSame } from '../settings/places.ts';

/** Each costs a mount in every command. */
const MOST_FILES = 1000;

/** What `Read` deny rules cover. A mount cannot follow a wildcard, so the files that match are looked for. */
export async function deniedPaths({ root, resolved }: Configuration, runner: Runner): Promise<string[]> {
  const found = new Set<string>();
  for (const { text, specifier } of narrowRulesFor(resolved.rules.deny, 'read_file', 'grep_search')) {
    const { bases, matches, isWhole } = await compilePathPattern(specifier, root, 'restrict');
    const base = await resolvedOrSame(bases.at(-1) ?? root);
    if (isWhole) found.add(base);
    if (isWhole || !existsSync(base)) continue;
    const listing = [
      await findRipgrep(),
      '--no-config',
      '--files',
      '--hidden',
      '--no-ignore',
      '--null',
      '--no-messages',
    ];
    const { stdout } = await runner.run([...listing, '--', base], { maxBytes: Number.POSITIVE_INFINITY });
    for (const path of stdout.toString().split('\0')) if (path !== '' && matches(path)) found.add(path);
    if (found.size > MOST_FILES)
      throw new UserError(
        `With the rule ${text}, the sandbox would have to hide over ${MOST_FILES} files. Name their folder in the rule.`,
      );
  }
  return [...found];
}
