import { fitsWildcards, type Rule } from '../../settings/permission-rules.ts';
import type { ShellCommand } from './parse.ts';
import { programName, type ShellWord } from './words.ts';

/** `git *`, also written `git:*`, covers `git` alone but not `gitk`. */
function fitsCommand(specifier: string, text: string, isPrefix: boolean): boolean {
  const stem = specifier.replace(/[ :]\*$/, '');
  const patterns = stem !== specifier || isPrefix ? [specifier, stem, `${stem} *`] : [specifier];
  return patterns.some((pattern) => fitsWildcards(pattern, text));
}

export function commandText({ assignments, words }: ShellCommand): string {
  return [...assignments, ...words.map(({ text }) => text)].join(' ');
}

/** Variables set in front count as part of the command, since they can change what it runs. */
export function allowsCommand({ name, specifier }: Required<Rule>, command: ShellCommand): boolean {
  // A wildcard after a wrapper would stand for any command at all.
  if (command.isWrapper) return specifier === commandText(command);
  const unquoted = command.words.map(({ text, value, isLiteral }) => (isLiteral && /^\S+$/.test(value) ? value : text));
  // Under the tool's older names, a specifier has always been a prefix.
  const isPrefix = !/^(bash|shell)$/i.test(name);
  const texts = [commandText(command), [...command.assignments, ...unquoted].join(' ')];
  return texts.some((text) => fitsCommand(specifier, text, isPrefix));
}

/** The arguments from the subcommand on, as `push` in `git -C folder push`. */
function fromSubcommand(args: readonly ShellWord[]): readonly ShellWord[] {
  const takesValue = /^(-[Cc]|--(git-dir|work-tree|prefix))$/;
  const start = args.findIndex(
    ({ value }, index) => !value.startsWith('-') && !takesValue.test(args[index - 1]?.value ?? ''),
  );
  return args.slice(Math.max(start, 0));
}

/** Sees past quotes, variables in front, the program's folder, options before a subcommand, and further arguments. */
export function restrictsCommand({ specifier }: Required<Rule>, command: ShellCommand): boolean {
  const [first, ...args] = command.words;
  const texts = [first?.value, programName(first)].flatMap((name) =>
    [args, fromSubcommand(args)].map((rest) => [name, ...rest.map(({ value }) => value)].join(' ')),
  );
  return [commandText(command), ...texts].some((text) => fitsCommand(specifier, text, true));
}
