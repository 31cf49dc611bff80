// Shell lines that the model or the user types.
import { type Exit, exitOf, outputEnds } from './process-group.ts';
import type { Runner, Started } from './runner.ts';
import { HeadAndTail, LiveOutput, logTo } from './shell-output.ts';

/** Git would otherwise wait on the user's editor, which may need no terminal. `true` keeps the message that it offers. */
const COMMAND_VARIABLES = { QWEN_CODE: '1', GIT_EDITOR: 'true' };

/** How programs report a read-only or hidden file, a socket that may not be opened, and a closed network. */
const SIGNS_OF_SANDBOX =
  /read-only file|permission denied|not permitted|resource busy|no such (file|process)|unreachable|resolve (host|name|proxy)|name resolution|refused|couldn't connect|failed to connect|forbidden|sandbox|\b(403|EROFS|EACCES|EPERM|EBUSY|ENOENT|ENOTFOUND|EAI_AGAIN|ENETUNREACH)\b/i;

interface ShellContext {
  readonly runner: Runner;
  /** The user has let this command run outside the sandbox. */
  readonly isOutsideSandbox?: boolean;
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

function start(command: string, cwd: string, { runner, isOutsideSandbox }: ShellContext): Promise<Started> {
  // One stream keeps output and errors in the order in which they were written.
  const line = process.platform === 'win32' ? command : `exec 2>&1; ${command}`;
  return runner.start({ line }, { cwd, env: COMMAND_VARIABLES, pipes: 'joined', isSandboxed: !isOutsideSandbox });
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
  const { child, streams, closed } = await start(command, cwd, context);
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
  const looksBlocked = exit.code === 0 ? /read-only file system/i.test(printed) : SIGNS_OF_SANDBOX.test(printed);
  if (runner.sandbox && !context.isOutsideSandbox && looksBlocked) notes.push('The sandbox may be the cause.');
  const text = [printed, `[${notes.join(' ')}]`].filter(Boolean).join('\n');
  return { text, shown: exitCode === 0 && notes.length === 1 ? printed : text, exitCode };
}

export async function startInBackground(command: string, cwd: string, context: ShellContext): Promise<string> {
  const log = context.runner.scratch.newPath('log');
  const { child, streams, closed } = await start(command, cwd, context);
  logTo(log, streams, closed);
  const isInside = context.runner.sandbox !== undefined && !context.isOutsideSandbox;
  const how = isInside ? 'in the sandbox, where other commands cannot see or stop it' : `as process ${child.pid}`;
  return `Started in the background ${how}. It ends with this session, and logs to ${log}`;
}
