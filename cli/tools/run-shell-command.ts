import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, createWriteStream, openSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import * as z from 'zod/mini';
import { UserError, undefinedIfMissing } from '../base/errors.ts';
import { HeadAndTail } from './head-and-tail.ts';
import { locateExisting } from './locate.ts';
import { endGroup, startShell } from './shell-process.ts';
import { defineTool, integerFrom, optional, requiredText, type ToolContext } from './tool.ts';

const DEFAULT_TIMEOUT_MS = 120_000;
const MAX_TIMEOUT_MS = 3_600_000;
const DRAIN_MS = 100;

/**
 * Waits for the output of a shell that has exited. Resolves to false if something that it started holds the pipes.
 * The immediate comes after the loop's next poll, so what the shell wrote has been read however late the timer is.
 */
function outputEnds(closed: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(() => setImmediate(resolve, false), DRAIN_MS);
    void closed.then(() => {
      clearTimeout(timer);
      resolve(true);
    });
  });
}

function logLaterOutput(child: ChildProcess, path: string): void {
  const log = createWriteStream(path).on('error', () => undefined);
  for (const stream of [child.stdout, child.stderr]) stream?.removeAllListeners('data').pipe(log, { end: false });
  child.once('close', () => log.end());
}

async function runToEnd(command: string, cwd: string, timeoutMs: number, context: ToolContext): Promise<string> {
  const child = startShell(command, cwd, context.env, 'pipe');
  context.jobs.track(child);
  const output = new HeadAndTail();
  for (const stream of [child.stdout, child.stderr]) stream?.on('data', (chunk: Buffer) => output.add(chunk));
  const closed = new Promise((resolve) => child.once('close', resolve));

  let stop: { readonly why: string; readonly done: Promise<void> } | undefined;
  const stopBecause = (why: string) => (): void => {
    stop ??= { why, done: endGroup(child) };
  };
  const timer = setTimeout(
    stopBecause(`Timed out after ${timeoutMs} ms. Raise timeout, or set is_background.`),
    timeoutMs,
  );
  const interrupt = stopBecause('Interrupted by the user.');
  context.signal.addEventListener('abort', interrupt);
  if (context.signal.aborted) interrupt();
  const [code, signal] = await once(child, 'exit').finally(() => {
    clearTimeout(timer);
    context.signal.removeEventListener('abort', interrupt);
  });
  await stop?.done;

  const notes = [stop?.why ?? (code === null ? `Ended by ${signal}.` : `Exit code ${code}.`)];
  if (!(await outputEnds(closed))) {
    const log = context.jobs.newLogPath();
    logLaterOutput(child, log);
    notes.push(`It left a job running, which logs to ${log}`);
  }
  return [output.text(), `[${notes.join(' ')}]`].filter(Boolean).join('\n');
}

async function startInBackground(command: string, cwd: string, { env, jobs }: ToolContext): Promise<string> {
  const log = jobs.newLogPath();
  const descriptor = openSync(log, 'a');
  try {
    const child = startShell(command, cwd, env, descriptor);
    jobs.track(child);
    await once(child, 'spawn');
    return `Started in the background as process ${child.pid}. It ends with this session, and logs to ${log}`;
  } finally {
    closeSync(descriptor);
  }
}

export const runShellCommandTool = defineTool({
  name: 'run_shell_command',
  description:
    'Run a command in a new shell, without stdin or a terminal. Returns its output and exit code. cd and variables do not carry over.',
  input: z.object({
    command: requiredText(),
    is_background: optional(z.boolean(), 'For servers and watchers: return at once and log to a file'),
    timeout: optional(integerFrom(1), `Milliseconds; default ${DEFAULT_TIMEOUT_MS}`),
    description: optional(z.string(), 'A few words for the user'),
    directory: optional(z.string(), 'Folder to run in'),
  }),
  async prepare({ command, is_background, timeout = DEFAULT_TIMEOUT_MS, directory = '.' }, context) {
    const place = await locateExisting(context.root, directory);
    const run = async (): Promise<string> => {
      if (!(await stat(place.path).catch(undefinedIfMissing))?.isDirectory()) {
        throw new UserError(`${place.shown} is not a folder. Correct the directory argument.`);
      }
      if (is_background) return startInBackground(command, place.path, context);
      return runToEnd(command, place.path, Math.min(timeout, MAX_TIMEOUT_MS), context);
    };
    return { access: { kind: 'execute', command, directory: place.path }, summary: command, run };
  },
});
