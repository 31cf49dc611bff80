import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { closeSync } from 'node:fs';
import type { Readable } from 'node:stream';
import type { ToolContext } from '../../tools/tool.ts';
import { openOutputPipe } from './named-pipe.ts';
import { endGroup, outputEnds, startShell } from './process-group.ts';
import { HeadAndTail, LiveOutput, logTo } from './shell-output.ts';

type CommandContext = Pick<ToolContext, 'env' | 'jobs' | 'signal' | 'showOutput'>;

interface Started {
  readonly child: ChildProcess;
  readonly streams: readonly Readable[];
  /** Resolves when nothing can write to the streams any more. */
  readonly closed: Promise<unknown>;
}

async function start(command: string, cwd: string, { env, jobs }: CommandContext): Promise<Started> {
  const pipe = await openOutputPipe(jobs);
  try {
    const child = startShell(command, cwd, env, pipe?.writer ?? 'pipe');
    const streams = [pipe?.reader, child.stdout, child.stderr].filter((stream) => stream != null);
    const closed = Promise.all(streams.map((stream) => new Promise((resolve) => stream.once('close', resolve))));
    jobs.track(child, streams, closed);
    await once(child, 'spawn');
    return { child, streams, closed };
  } finally {
    if (pipe !== undefined) closeSync(pipe.writer);
  }
}

/** Waits for the shell to exit, ending its group at a timeout or an interrupt, and says how it ended. */
async function ending(child: ChildProcess, timeoutMs: number, signal: AbortSignal): Promise<string> {
  let stop: { readonly why: string; readonly done: Promise<void> } | undefined;
  const stopBecause = (why: string) => (): void => {
    stop ??= { why, done: endGroup(child) };
  };
  const timer = setTimeout(
    stopBecause(`Timed out after ${timeoutMs} ms. Raise timeout, or set is_background.`),
    timeoutMs,
  );
  const interrupt = stopBecause('Interrupted by the user.');
  signal.addEventListener('abort', interrupt);
  if (signal.aborted) interrupt();
  const [code, endedBy] = await once(child, 'exit').finally(() => {
    clearTimeout(timer);
    signal.removeEventListener('abort', interrupt);
  });
  await stop?.done;
  return stop?.why ?? (code === null ? `Ended by ${endedBy}.` : `Exit code ${code}.`);
}

export async function runToEnd(
  command: string,
  cwd: string,
  timeoutMs: number,
  context: CommandContext,
): Promise<string> {
  const { child, streams, closed } = await start(command, cwd, context);
  const [output, live] = [new HeadAndTail(), new LiveOutput(context.showOutput)];
  for (const stream of streams) {
    stream.on('data', (chunk: Buffer) => {
      output.add(chunk);
      live.add(chunk);
    });
  }
  const notes = [await ending(child, timeoutMs, context.signal)];
  if (!(await outputEnds(closed))) {
    const log = context.jobs.newPath('log');
    logTo(log, streams, closed);
    notes.push(`It left a job running, which logs to ${log}`);
  }
  live.flush();
  return [output.text(), `[${notes.join(' ')}]`].filter(Boolean).join('\n');
}

export async function startInBackground(command: string, cwd: string, context: CommandContext): Promise<string> {
  const log = context.jobs.newPath('log');
  const { child, streams, closed } = await start(command, cwd, context);
  logTo(log, streams, closed);
  return `Started in the background as process ${child.pid}. It ends with this session, and logs to ${log}`;
}
