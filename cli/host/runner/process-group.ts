import { type ChildProcess, type StdioOptions, spawn, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { basename, delimiter, isAbsolute, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const pending = new Set<() => void>();

function runPending(): void {
  for (const cleanUp of pending) cleanUp();
}

/**
 * Runs `cleanUp` if the process exits before the returned function is called. All share one listener, since Node warns
 * of an eleventh.
 */
export function atExit(cleanUp: () => void): () => void {
  process.off('exit', runPending).on('exit', runPending);
  pending.add(cleanUp);
  return () => void pending.delete(cleanUp);
}

const GRACE_MS = 500;
const POLL_MS = 20;
const DRAIN_MS = 100;

/** Git would otherwise wait on the user's editor, which may need no terminal. `true` keeps the message that it offers. */
const COMMAND_VARIABLES = { QWEN_CODE: '1', GIT_EDITOR: 'true' };

let foundShell: string | undefined;

function findShell(): string {
  if (process.platform === 'win32') return process.env.ComSpec ?? 'cmd.exe';
  foundShell ??= ['/bin', ...(process.env.PATH ?? '').split(delimiter).filter(isAbsolute)]
    .map((folder) => join(folder, 'bash'))
    .find(existsSync);
  return foundShell ?? '/bin/sh';
}

export function shellName(): string {
  return basename(findShell());
}

/** Starts a command in a session of its own: it has no terminal to prompt on, and can be ended as a group. */
export function startShell(
  command: string,
  cwd: string,
  userEnv: NodeJS.ProcessEnv,
  output: 'pipe' | number,
): ChildProcess {
  const env = { ...userEnv, ...COMMAND_VARIABLES };
  const stdio: StdioOptions = ['ignore', output, output];
  if (process.platform === 'win32') {
    const options = { cwd, env, stdio, windowsHide: true, windowsVerbatimArguments: true };
    return spawn(findShell(), ['/d', '/s', '/c', `"${command}"`], options);
  }
  // One stream keeps output and errors in the order in which they were written.
  return spawn(findShell(), ['-c', `exec 2>&1; ${command}`], { cwd, env, stdio, detached: true });
}

/** Like `startShell`, for a command that takes input, and whose two output streams stay apart. */
export function startFilter(command: string, cwd: string, env: NodeJS.ProcessEnv, stdio: StdioOptions): ChildProcess {
  if (process.platform === 'win32') return spawn(command, { cwd, env, stdio, shell: true, windowsHide: true });
  return spawn(findShell(), ['-c', command], { cwd, env, stdio, detached: true });
}

/**
 * Waits for the output of a shell that has exited. Resolves to false if something that it started holds the pipes.
 * The immediate comes after the loop's next poll, so what the shell wrote has been read however late the timer is.
 */
export function outputEnds(closed: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(() => setImmediate(resolve, false), DRAIN_MS);
    void closed.then(() => {
      clearTimeout(timer);
      resolve(true);
    });
  });
}

/** Signals a command's whole process group. Returns false if none of it is left. */
export function signalGroup(child: ChildProcess, signal: NodeJS.Signals | 0): boolean {
  if (child.pid === undefined) return false;
  if (process.platform === 'win32') {
    const running = child.exitCode === null && child.signalCode === null;
    if (running && signal !== 0) {
      spawnSync('taskkill', ['/pid', String(child.pid), '/t', '/f'], { windowsHide: true, stdio: 'ignore' });
      child.kill();
    }
    return running;
  }
  try {
    return process.kill(-child.pid, signal);
  } catch {
    return false;
  }
}

/** Asks the group to end, and forces it if it has not done so shortly. */
export async function endGroup(child: ChildProcess): Promise<void> {
  let alive = signalGroup(child, 'SIGTERM');
  for (let waited = 0; alive && waited < GRACE_MS; waited += POLL_MS) {
    await sleep(POLL_MS);
    alive = signalGroup(child, 0);
  }
  if (alive) signalGroup(child, 'SIGKILL');
}
