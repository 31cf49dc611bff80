import { existsSync, statSync } from 'node:fs';
import { isInside } from '../../base/files/paths.ts';
import { narrowRulesFor, type Rule, SHELL_TOOL } from '../../settings/permission-rules.ts';
import type { Access } from '../access.ts';
import { findRule } from '../match-rule.ts';
import type { PathPattern } from '../path-rules.ts';
import { restrictsCommand } from './command-rules.ts';
import { effectsOf } from './effects.ts';
import { readShellLine, type ShellLine } from './parse.ts';
import { possibleFolders, possiblePaths } from './paths.ts';
import type { ShellWord } from './words.ts';

type Execution = Extract<Access, { kind: 'execute' }>;
type PathTest = (pattern: PathPattern, path: string) => boolean;
type PathRuleFinder = (tools: string[], words: readonly ShellWord[], test: PathTest) => Promise<Rule | undefined>;

const [READ_TOOLS, EDIT_TOOLS] = [['read_file'], ['edit', 'write_file']];

const isCovered: PathTest = ({ matches }, path) => matches(path);
/** Any argument may be a file to read. One that names no file is something else, such as a message. */
const isCoveredFile: PathTest = ({ matches }, path) => matches(path) && existsSync(path);
const holdsBase: PathTest = ({ bases }, path) => bases.some((base) => isInside(path, base) && existsSync(base));
const mayHoldCovered: PathTest = (pattern, path) =>
  holdsBase(pattern, path) ||
  (pattern.bases.some((base) => isInside(base, path)) && existsSync(path) && statSync(path).isDirectory());

function pathRuleFinder(list: readonly string[], line: ShellLine, directory: string, root: string): PathRuleFinder {
  return async (tools, words, test) => {
    const rules = narrowRulesFor(list, ...tools);
    if (rules.length === 0 || words.length === 0) return undefined;
    const { compilePathPattern } = await import('../path-rules.ts');
    const { folders } = await possibleFolders([...line.commands, ...line.wrapped], directory);
    const paths = (await Promise.all(words.map((word) => possiblePaths(word, folders)))).flat();
    for (const rule of rules) {
      const pattern = await compilePathPattern(rule.specifier, root, 'restrict');
      if (paths.some((path) => test(pattern, path))) return rule;
    }
    return undefined;
  };
}

/** The first rule of a deny or ask list that covers a command of the line, or a path or address in it. */
export async function findShellRestriction(
  list: readonly string[],
  { command, directory }: Execution,
  root: string,
): Promise<Rule | undefined> {
  const line = readShellLine(command);
  const commands = [...line.commands, ...line.wrapped];
  const direct = narrowRulesFor(list, SHELL_TOOL).find((rule) => commands.some((each) => restrictsCommand(rule, each)));
  if (direct !== undefined) return direct;

  const effects = commands.map(effectsOf);
  for (const url of effects.flatMap(({ urls }) => urls)) {
    const rule = await findRule(narrowRulesFor(list, 'web_fetch'), { kind: 'fetch', url }, root, 'restrict');
    if (rule !== undefined) return rule;
  }
  const wordsThat = (effect: 'reads' | 'edits' | 'removes'): ShellWord[] => effects.flatMap((each) => each[effect]);
  const redirected = (kind: string): ShellWord[] =>
    line.redirects.flatMap((each) => (each.kind === kind ? each.target : []));
  const findPathRule = pathRuleFinder(list, line, directory, root);
  return (
    (await findPathRule(READ_TOOLS, [...wordsThat('reads'), ...redirected('read')], isCoveredFile)) ??
    (await findPathRule(EDIT_TOOLS, [...wordsThat('edits'), ...redirected('edit')], isCovered)) ??
    (await findPathRule(EDIT_TOOLS, wordsThat('removes'), holdsBase))
  );
}

/** Why one of the rules may apply to the line, though that cannot be told before it runs. */
export async function doubtAboutLine(
  list: readonly string[],
  { command, directory }: Execution,
  root: string,
): Promise<string | undefined> {
  const line = readShellLine(command);
  const [commandRule] = narrowRulesFor(list, SHELL_TOOL);
  if (line.hidesCommands && commandRule !== undefined) {
    return `this line does not spell out its commands, so it cannot be checked against ${commandRule.text}`;
  }
  const searched = [...line.commands, ...line.wrapped].flatMap((each) => effectsOf(each).searches);
  const readRule = await pathRuleFinder(list, line, directory, root)(READ_TOOLS, searched, mayHoldCovered);
  return readRule && `unlike grep_search, this search may read files under ${readRule.text}`;
}
