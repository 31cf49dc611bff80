import type { ChildProcess } from 'node:child_process';
import { closeSync, openSync, rmSync, writeFileSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { openOutputPipe } from '../host/runner/named-pipe.ts';
import { startFilter } from '../host/runner/process-group.ts';
import type { Jobs } from '../host/runner/runner.ts';

export interface HookPlace {
  readonly cwd: string;
  readonly env: NodeJS.ProcessEnv;
  readonly jobs: Jobs;
  readonly signal?: AbortSignal;
}

function nameless(text: string, jobs: Jobs): number {
  const path = jobs.newPath('json');
  writeFileSync(path, text);
  const descriptor = openSync(path, 'r');
  rmSync(path);
  return descriptor;
}

/** Hooks often open `/dev/stdin` or `/dev/stderr`, which on Linux fails for Node's own pipes. */
export async function startHook(
  command: string,
  input: string,
  { cwd, env, jobs }: HookPlace,
): Promise<{ child: ChildProcess; streams: (Readable | null)[] }> {
  const pipes = [await openOutputPipe(jobs), await openOutputPipe(jobs)];
  const stdio = [pipes[0] && nameless(input, jobs), ...pipes.map((pipe) => pipe?.writer)];
  try {
    const child = startFilter(
      command,
      cwd,
      env,
      stdio.map((descriptor) => descriptor ?? 'pipe'),
    );
    // A hook need not read its input.
    child.stdin?.on('error', () => undefined).end(input);
    return { child, streams: [pipes[0]?.reader ?? child.stdout, pipes[1]?.reader ?? child.stderr] };
  } finally {
    for (const descriptor of stdio) if (descriptor !== undefined) closeSync(descriptor);
  }
}
