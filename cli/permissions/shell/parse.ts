import { type Command, parse, type Redirect, type SyntaxNode } from 'unbash';
import { type ShellWord, shellWord } from './words.ts';
import { unwrap } from './wrappers.ts';

export interface ShellCommand {
  /** The `NAME=value` words in front, as written. */
  readonly assignments: readonly string[];
  readonly words: readonly ShellWord[];
  /** It runs other commands, as `xargs` and `sh -c` do. */
  readonly isWrapper: boolean;
}

export interface ShellLine {
  /** Those of the line itself, at any depth: in substitutions, loops, subshells and assignments. */
  readonly commands: ShellCommand[];
  /** Those that its wrappers may run. */
  readonly wrapped: ShellCommand[];
  readonly redirects: { readonly kind: 'read' | 'edit'; readonly target: ShellWord }[];
  /** The commands and redirects are all that it does. */
  isPlain: boolean;
  /** It may run commands that are not listed. */
  hidesCommands: boolean;
  hasLoop: boolean;
}

const MAX_COMMANDS = 1000;

/** Any other syntax can set a variable, define a command or evaluate text. */
const PLAIN_SYNTAX = new Set(
  `Script Statement AndOr Pipeline Command Subshell BraceGroup CompoundList Redirected If Elif While For Case CaseItem
  Assignment Word Literal SingleQuoted DoubleQuoted Glob BraceExpansion SimpleExpansion ParameterExpansion
  CommandExpansion ProcessSubstitution Redirect HereString HereDoc HereDocBody`.split(/\s+/),
);

/** Listed by name, because the parser computes some on first use and a walk over own keys would miss them. */
const CHILD_KEYS =
  `prefix name suffix commands command clause then elif else wordlist word items pattern initialize test
  update body redirects target parts script expression left right operand operands consequent alternate value elements
  index operation replacement offset length`.split(/\s+/);

function childrenOf(node: SyntaxNode): SyntaxNode[] {
  // A command's redirects are in its prefix and suffix already.
  const keys = node.type === 'Command' ? ['prefix', 'name', 'suffix'] : CHILD_KEYS;
  return keys.flatMap((key) => Reflect.get(node, key)).filter((child) => typeof child === 'object' && child !== null);
}

function isPlainNode(node: SyntaxNode): boolean {
  if (node.type === 'Statement') return !node.background;
  if (node.type === 'ParameterExpansion') return !node.prefix && !node.index && !node.operation;
  // A loop over `PATH` or `http_proxy` changes what its commands do.
  if (node.type === 'For') return /^[a-z]+$/.test(node.name.text);
  if (node.type === 'Redirect' || node.type === 'HereString' || node.type === 'HereDoc') {
    return node.descriptor?.type !== 'FileDescriptorVariable';
  }
  return PLAIN_SYNTAX.has(node.type);
}

function addRedirect({ operator, target: word }: Redirect, line: ShellLine): void {
  if (word === undefined) return;
  const target = shellWord(word);
  const isDescriptor = operator.endsWith('&') && /^(\d|-)$/.test(target.value);
  if (isDescriptor || /^\/dev\/(null|stdout|stderr)$/.test(target.value)) return;
  if (operator.startsWith('<')) line.redirects.push({ kind: 'read', target });
  if (operator.includes('>')) line.redirects.push({ kind: 'edit', target });
}

function addCommand(words: readonly ShellWord[], assignments: string[], list: ShellCommand[], line: ShellLine): void {
  if (line.commands.length + line.wrapped.length >= MAX_COMMANDS) throw new RangeError('Too many commands');
  const inner = unwrap(words);
  list.push({ assignments, words, isWrapper: inner !== undefined });
  // `$HOME/bin/tool` still says which program it is.
  const isNameKnown = words[0]?.isLiteral !== false || /\/[\w.-]+"?$|^\[$/.test(words[0].text);
  if (!isNameKnown || inner?.runsInput || inner?.code?.some((word) => !word.isLiteral)) line.hidesCommands = true;
  for (const command of inner?.commands ?? []) addCommand(command, [], line.wrapped, line);
  if (inner?.code) visit(parse(inner.code.map(({ value }) => value).join(' ')), line.wrapped, line);
}

function visitCommand({ name, args, prefix, redirects }: Command, list: ShellCommand[], line: ShellLine): void {
  const words = [...(name ? [name] : []), ...args].map((word) =>
    word.type === 'Word' ? shellWord(word) : { text: word.text, value: word.text, isLiteral: false },
  );
  const assignments = prefix.flatMap((item) => (item.type === 'Assignment' ? item.text : []));
  addCommand(words, assignments, list, line);
  for (const redirect of unwrap(words)?.runsInput ? redirects : []) {
    if (redirect.type === 'HereDoc') visit(parse(redirect.body.text), line.wrapped, line);
    if (redirect.type === 'HereString') visit(parse(redirect.target?.value ?? ''), line.wrapped, line);
  }
}

function visit(node: SyntaxNode, list: ShellCommand[], line: ShellLine): void {
  if (!isPlainNode(node)) line.isPlain = false;
  if (node.type === 'Script' ? node.errors?.length : 'script' in node && node.script === undefined) {
    line.hidesCommands = true;
  }
  if (node.type === 'For' || node.type === 'While') line.hasLoop = true;
  if (node.type === 'Command') visitCommand(node, list, line);
  if (node.type === 'Redirect') addRedirect(node, line);
  for (const child of childrenOf(node)) visit(child, list, line);
}

/** Everything that a bash line can be seen to do. */
export function readShellLine(text: string): ShellLine {
  // cmd.exe and PowerShell quote differently, so on Windows only a line without any syntax is plain.
  const isWindows = process.platform === 'win32';
  const isPlain = !(isWindows && /[^\w ./=:-]/.test(text));
  const line: ShellLine = { commands: [], wrapped: [], redirects: [], isPlain, hidesCommands: false, hasLoop: false };
  try {
    visit(parse(isWindows ? text.replaceAll('\\', '/') : text), line.commands, line);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    line.hidesCommands = true;
  }
  return { ...line, isPlain: line.isPlain && !line.hidesCommands };
}
