import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { ShellCommand } from './parse.ts';

/**
 * Commands that only read, each with the options under which that holds. An option that is not listed asks, since
 * many can write a file, run a program or follow a link out of the workspace (`sort -o`, `rg --pre`, `grep -R`).
 */
const READ_ONLY_OPTIONS: Readonly<Record<string, RegExp>> = {
  cat: /^-[AbEnsTv]+$/,
  echo: /^-[neE]+$/,
  find: /^-(i?name|i?path|type|(max|min)depth|size|mtime|empty|not|prune|print0?|[ao]|\d+)$/,
  grep: /^-[rnilLcvwxoqshHEFIeABCm\d]+$|^--(include|exclude|exclude-dir|color)=/,
  head: /^-[ncq\d]+$/,
  ls: /^-[1aAdFhlrRSt]+$/,
  pwd: /^-[LP]$/,
  rg: /^-[nilcvwxoqsSFHegtABCm\d]+$|^--(files|hidden|no-heading|count|line-number|(glob|type)(=.*)?)$/,
  tail: /^-[ncq\d]+$/,
  true: /^$/,
  wc: /^-[clmw]+$/,
};

const GIT_READERS = new Set(['status', 'diff', 'log', 'show', 'blame', 'ls-files', 'rev-parse']);
const GIT_OPTIONS =
  /^-[sbpnwUL\d,]+$|^--(short|porcelain|branch|cached|staged|stat|numstat|name-only|name-status|oneline|graph|all|decorate|no-color|abbrev-ref|show-toplevel|(author|since|until|grep|max-count)=.*)$/;

/** A clone can hold a bare repository, and git would run the programs that its configuration names. */
function isInBareRepository(folder: string): boolean {
  if (existsSync(join(folder, '.git'))) return false;
  return existsSync(join(folder, 'HEAD')) || (dirname(folder) !== folder && isInBareRepository(dirname(folder)));
}

/** The arguments that may name a file, or `undefined` unless the command is known to only read, in each of `folders`. */
export function readOperands({ assignments, words }: ShellCommand, folders: readonly string[]): string[] | undefined {
  if (assignments.length > 0 || words.some(({ isLiteral }) => !isLiteral)) return undefined;
  const [name = '', ...args] = words.map(({ value }) => value);
  let options = Object.hasOwn(READ_ONLY_OPTIONS, name) ? READ_ONLY_OPTIONS[name] : undefined;
  if (name === 'git' && GIT_READERS.has(args[0] ?? '') && !folders.some(isInBareRepository)) options = GIT_OPTIONS;
  if (options === undefined) return undefined;
  const allKnown = args.every((arg) => !arg.startsWith('-') || arg === '--' || options.test(arg));
  if (!allKnown) return undefined;
  return name === 'echo' ? [] : args;
}
