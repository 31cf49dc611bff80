// Shell lines that the model or the user types.
import { type Exit, exitOf, outputEnds } from './process-group.ts';
import type { Runner, Started } from './runner.ts';
import { HeadAndTail, LiveOutput, logTo } from './shell-output.ts';

/** Git would otherwise wait on the user's editor, which may need no terminal. `true` keeps the message that it offers. */
const COMMAND_VARIABLES = { QWEN_CODE: '1', GIT_EDITOR: 'true' };

interface ShellContext {
  readonly runner: Runner;
  readonly signal: AbortSignal;
  readonly showOutput: (text: string) => void;
}

export interface ShellResult {
  /** For the model: the output, and how the command ended. */
  readonly text: string;
  /** For the user, who needs no note of a success. */
  readonly shown: string;
  /** `null` if it was stopped. */
  readonly exitCode: number | null;
}

function start(command: string, cwd: string, runner: Runner): Promise<Started> {
  // One stream keeps output and errors in the order in which they were written.
  const line = process.platform === 'win32' ? command : `exec 2>&1; ${command}`;
  return runner.start({ line }, { cwd, env: COMMAND_VARIABLES, pipes: 'joined' });
}

function endingOf({ code, signal, stoppedBy }: Exit, timeoutMs: number): string {
  if (stoppedBy === 'timeout') return `Timed out after ${timeoutMs} ms. Raise timeout, or set is_background.`;
  if (stoppedBy === 'cancel') return 'Interrupted by the user.';
  return code === null ? `Ended by ${signal}.` : `Exit code ${code}.`;
}

/** Reads back what `runToEnd` wrote. */
export function savedResult(text: string): Partial<Omit<ShellResult, 'text'>> {
  const [ending, code] = /\[(?:Exit code (\d+)|Timed out|Ended by|Interrupted).*\]$/.exec(text) ?? [];
  return ending ? { exitCode: code ? Number(code) : null, shown: text.replace(/\n?\[Exit code 0\.\]$/, '') } : {};
}

export async function runToEnd(
  command: string,
  cwd: string,
  timeoutMs: number,
  context: ShellContext,
): Promise<ShellResult> {
  const { runner, signal, showOutput } = context;
  const { child, streams, closed } = await start(command, cwd, runner);
  const [output, live] = [new HeadAndTail(), new LiveOutput(showOutput)];
  for (const stream of streams) {
    stream.on('data', (chunk: Buffer) => {
      output.add(chunk);
      live.add(chunk);
    });
  }
  const exit = await exitOf(child, { timeoutMs, signal });
  const notes = [endingOf(exit, timeoutMs)];
  if (!(await outputEnds(closed))) {
    const log = runner.scratch.newPath('log');
    logTo(log, streams, closed);
    notes.push(`It left a job running, which logs to ${log}`);
  }
  live.flush();
  const [printed, exitCode] = [output.text(), exit.stoppedBy ? null : exit.code];
  const text = [printed, `[${notes.join(' ')}]`].filter(Boolean).join('\n');
  return { text, shown: exitCode === 0 && notes.length === 1 ? printed : text, exitCode };
}

export async function startInBackground(command: string, cwd: string, runner: Runner): Promise<string> {
  const log = runner.scratch.newPath('log');
  const { child, streams, closed } = await start(command, cwd, runner);
  logTo(log, streams, closed);
  return `Started in the background as process ${child.pid}. It ends with this session, and logs to ${log}`;
}
