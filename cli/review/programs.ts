import { execa } from 'execa';
import { UserError } from '../base/errors.ts';
import { oneLine, plainText } from '../base/text/terminal.ts';
import { userEnvironment } from '../host/programs.ts';
import { atExit, signalGroup } from '../host/runner/process-group.ts';

const SERVICE_SECONDS = 300;
const UNATTENDED = { NO_COLOR: '1', GIT_TERMINAL_PROMPT: '0', GH_PROMPT_DISABLED: '1' };

export interface Outcome {
  readonly ending: 'passed' | 'failed' | 'missing' | 'timed out';
  readonly stdout: string;
  /** Both streams, as plain text. */
  readonly output: string;
}

/** Runs a program without a shell, so no argument is ever code. At the time limit, all that it started is ended. */
export async function runProgramIn(
  cwd: string,
  [program = '', ...args]: readonly string[],
  seconds: number,
  env: NodeJS.ProcessEnv = {},
): Promise<Outcome> {
  const child = execa(program, args, {
    cwd,
    env: { ...userEnvironment(process.env), ...UNATTENDED, ...env },
    extendEnv: false,
    stdin: 'ignore',
    all: true,
    reject: false,
    detached: process.platform !== 'win32',
  });
  let timedOut = false;
  const end = (): void => void signalGroup(child, 'SIGKILL');
  const timer = setTimeout(() => {
    timedOut = true;
    end();
    // A daemon that left the group may still hold the pipes.
    for (const stream of [child.stdout, child.stderr]) stream?.destroy();
  }, seconds * 1000);
  const forget = atExit(end);
  const result = await child;
  clearTimeout(timer);
  forget();
  const output = plainText(result.all ?? '');
  const isMissing =
    result.code === 'ENOENT' || result.exitCode === 127 || /is not recognized as an internal/.test(output);
  const ending = timedOut ? 'timed out' : !result.failed ? 'passed' : isMissing ? 'missing' : 'failed';
  return { ending, stdout: result.stdout ?? '', output };
}

async function outputOf(cwd: string, command: readonly string[], advice: string): Promise<string> {
  const { ending, stdout, output } = await runProgramIn(cwd, command, SERVICE_SECONDS);
  if (ending === 'passed') return stdout;
  if (ending === 'missing')
    throw new UserError(`${command[0]} is not installed, and a review needs it. ${advice}`.trim());
  throw new UserError(`"${command.slice(0, 2).join(' ')}" ${ending}: ${oneLine(output, 600)} ${advice}`.trim());
}

export function git(cwd: string, ...args: string[]): Promise<string> {
  return outputOf(cwd, ['git', ...args], '');
}

/** For a question that git answers "no" by failing. */
export function tryGit(cwd: string, ...args: string[]): Promise<string | undefined> {
  return git(cwd, ...args).catch(() => undefined);
}

export function gh(cwd: string, ...args: string[]): Promise<string> {
  return outputOf(cwd, ['gh', ...args], 'Check the GitHub CLI with "gh auth status".');
}
