import { codeOf, messageOf, UserError } from '../base/errors.ts';
import { oneLine, plainText } from '../base/text/terminal.ts';
import { Runner } from '../host/runner/runner.ts';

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
  command: readonly string[],
  seconds: number,
  env: NodeJS.ProcessEnv = {},
): Promise<Outcome> {
  const options = { cwd, env: { ...UNATTENDED, ...env }, timeoutMs: seconds * 1000 };
  const textOf = (bytes: Buffer): string => bytes.toString().replace(/\r?\n$/, '');
  try {
    const { code, stoppedBy, stdout, output: printed } = await new Runner(process.env).run(command, options);
    const output = plainText(textOf(printed));
    const isMissing = code === 127 || /is not recognized as an internal/.test(output);
    const ending = stoppedBy ? 'timed out' : code === 0 ? 'passed' : isMissing ? 'missing' : 'failed';
    return { ending, stdout: textOf(stdout), output };
  } catch (error) {
    return { ending: codeOf(error) === 'ENOENT' ? 'missing' : 'failed', stdout: '', output: messageOf(error) };
  }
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
