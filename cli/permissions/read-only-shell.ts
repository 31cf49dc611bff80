import { isAbsolute } from 'node:path';
import { isInside, realLocation } from '../base/paths.ts';
import { type PlainCommand, plainCommands } from './shell-line.ts';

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

/** The arguments that may name a file, or `undefined` if the command is not known to be read-only. */
function readOperands({ words: [name = '', ...args] }: PlainCommand): string[] | undefined {
  let options = Object.hasOwn(READ_ONLY_OPTIONS, name) ? READ_ONLY_OPTIONS[name] : undefined;
  if (name === 'git' && GIT_READERS.has(args[0] ?? '')) options = GIT_OPTIONS;
  if (options === undefined) return undefined;
  const allKnown = args.every((arg) => !arg.startsWith('-') || arg === '--' || options.test(arg));
  if (!allKnown) return undefined;
  return name === 'echo' ? [] : args;
}

/** Whether a shell line certainly changes nothing and reads nothing outside `root`. */
export async function onlyReadsInside(root: string, line: string, directory: string): Promise<boolean> {
  // The parser knows bash, and cmd.exe quotes differently, so there only lines without any syntax pass.
  if (process.platform === 'win32' && /[^\w ./=:-]/.test(line)) return false;
  const commands = plainCommands(line);
  if (commands === undefined || !isInside(root, directory)) return false;
  for (const command of commands) {
    const operands = readOperands(command);
    if (operands === undefined) return false;
    for (const operand of [...operands, ...command.inputs]) {
      // Joined as text: tidying `link/..` first would hide where the system really goes.
      const path = isAbsolute(operand) ? operand : `${directory}/${operand}`;
      const location = await realLocation(path).catch(() => undefined);
      if (location === undefined || !isInside(root, location)) return false;
    }
  }
  return true;
}
