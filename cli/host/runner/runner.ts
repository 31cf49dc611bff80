import { type ChildProcess, type StdioOptions, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { findShell, userEnvironment } from '../programs.ts';
import type { Launch, Sandbox } from '../sandbox/boundary.ts';
import { atExit, type Exit, endGroup, exitOf, type Limits, outputEnds, signalGroup } from './process-group.ts';
import { ScratchFolder } from './scratch-folder.ts';
import { startWatchdog, watchGroup } from './watchdog.ts';

const IS_WINDOWS = process.platform === 'win32';

/** A program and its arguments, none of which is ever code, or a line for a shell: bash by default, cmd on Windows. */
export type Command = readonly string[] | { readonly line: string; readonly shell?: string };

interface StartOptions {
  readonly cwd?: string;
  /** Added to the runner's environment. */
  readonly env?: NodeJS.ProcessEnv;
  /** All of its input. */
  readonly input?: string;
  /**
   * `duplex` keeps stdin open. A shell line may open `/dev/stderr` or `/dev/stdin`, which on Linux fails for Node's own
   * pipes: `named` uses named pipes there, and `joined` uses one of them for both streams. `output` drops errors.
   * `messages` gives a Node program a channel for `process.send`, and `inherited` gives it the agent's own streams.
   */
  readonly pipes?: 'none' | 'output' | 'duplex' | 'named' | 'joined' | 'messages' | 'inherited';
  /** It keeps the terminal, to ask for a password, and may show a window. Other programs get a process group each. */
  readonly isInteractive?: boolean;
  /** The runner ends neither it nor what it leaves running. */
  readonly isIndependent?: boolean;
  /** It is one of ours that takes a moment, so it need not be ended if the agent is killed. */
  readonly endsByItself?: boolean;
  /** It runs in the sandbox, if the runner has one. */
  readonly isSandboxed?: boolean;
}

export interface Started {
  readonly child: ChildProcess;
  /** Its output, and then its errors if they are apart. */
  readonly streams: readonly Readable[];
  /** Resolves when nothing can write to the streams any more. */
  readonly closed: Promise<unknown>;
}

export interface RunResult extends Exit {
  readonly stdout: Buffer;
  readonly stderr: Buffer;
  /** Both, in the order in which they came. */
  readonly output: Buffer;
}

const FIXED_STREAMS: Readonly<Record<string, readonly ('ignore' | 'inherit' | 'ipc')[]>> = {
  none: ['ignore', 'ignore', 'ignore'],
  messages: ['ignore', 'ignore', 'ignore', 'ipc'],
  inherited: ['inherit', 'inherit', 'inherit'],
};

function wordsOf(command: Command): readonly string[] {
  if (!('line' in command)) return command;
  const { line, shell = findShell() } = command;
  return IS_WINDOWS ? [findShell(), '/d', '/s', '/c', `"${line}"`] : [shell, '-c', line];
}

/** Starts every program. It owns their environment, process groups, time limits, output limits and quoting. */
export class Runner {
  /** Logs, which commands may read. */
  readonly scratch = new ScratchFolder();
  /** Pipes, which no command in a sandbox may open. */
  readonly pipeFolder = new ScratchFolder();
  /** Set once, before any command runs. */
  sandbox: Sandbox | undefined;
  private readonly env: NodeJS.ProcessEnv;
  /** Each with the function that cancels its kill at exit. */
  private readonly running = new Map<Started, () => void>();

  constructor(env: NodeJS.ProcessEnv, secretVariables: readonly string[] = []) {
    this.env = Object.fromEntries(
      Object.entries(userEnvironment(env)).filter(([name]) => !secretVariables.includes(name)),
    );
  }

  /** Rejects with the system's error, such as `ENOENT`, if the program cannot start. */
  async start(command: Command, options: StartOptions = {}): Promise<Started> {
    const { cwd, input, pipes, isInteractive, isIndependent } = options;
    const plain: Launch = { words: wordsOf(command), env: { ...this.env, ...options.env } };
    const sandbox = options.isSandboxed ? this.sandbox : undefined;
    const { words, env, files = [], release } = (await sandbox?.confine(plain, cwd ?? process.cwd())) ?? plain;
    // Node cannot start a `.cmd` file, such as npm or npx.
    const launch = IS_WINDOWS && !('line' in command) ? (await import('cross-spawn')).default : spawn;
    const isWatched = !isIndependent && !isInteractive && !options.endsByItself;
    const opening = pipes === 'named' || pipes === 'joined' ? this.pipeFolder.openPipe() : undefined;
    // While the first pipe is being made.
    if (isWatched) startWatchdog();
    const out = await opening;
    const err = pipes === 'named' ? await this.pipeFolder.openPipe() : undefined;
    const inputFile = out && input !== undefined ? this.pipeFolder.openNameless(input) : undefined;
    const stdin = inputFile ?? (input !== undefined || pipes === 'duplex' ? 'pipe' : 'ignore');
    const stderr = pipes === 'output' ? 'ignore' : ((pipes === 'joined' ? out : err)?.writer ?? 'pipe');
    const extra = files.map((bytes) => this.pipeFolder.openNameless(bytes));
    const fixed = pipes && Object.hasOwn(FIXED_STREAMS, pipes) ? FIXED_STREAMS[pipes] : undefined;
    const stdio: StdioOptions = [...(fixed ?? ([stdin, out?.writer ?? 'pipe', stderr] as const)), ...extra];
    const [program = '', ...args] = words;
    try {
      const child = launch(program, args, {
        cwd,
        env,
        stdio,
        detached: !IS_WINDOWS && !isInteractive,
        windowsHide: !isInteractive,
        windowsVerbatimArguments: IS_WINDOWS && 'line' in command,
      });
      // A program need not read its input.
      child.stdin?.on('error', () => undefined);
      if (input !== undefined) child.stdin?.end(input);
      const streams = [out?.reader ?? child.stdout, err?.reader ?? child.stderr].filter((stream) => stream !== null);
      const closed = Promise.all(streams.map((stream) => new Promise((resolve) => stream.once('close', resolve))));
      const started = { child, streams, closed };
      if (release) child.once('close', () => closed.then(release));
      if (!isIndependent) this.track(started, isWatched);
      await once(child, 'spawn');
      return started;
    } finally {
      for (const descriptor of [inputFile, out?.writer, err?.writer, ...extra])
        if (descriptor !== undefined) closeSync(descriptor);
    }
  }

  /** Runs a program to its end. What a stream has beyond `maxBytes` is read and dropped. */
  async run(
    command: Command,
    options: StartOptions & Limits & { readonly maxBytes?: number } = {},
  ): Promise<RunResult> {
    const { child, streams, closed } = await this.start(command, options);
    const all: Buffer[] = [];
    const [stdout = [], stderr = []] = streams.map((stream) => {
      const chunks: Buffer[] = [];
      let room = options.maxBytes ?? 100_000_000;
      stream.on('data', (chunk: Buffer) => {
        if (room > 0) for (const list of [chunks, all]) list.push(chunk.subarray(0, room));
        room -= chunk.length;
      });
      return chunks;
    });
    try {
      const exit = await exitOf(child, options);
      if (!(await outputEnds(closed)) && !options.isIndependent) await endGroup(child);
      return { ...exit, stdout: Buffer.concat(stdout), stderr: Buffer.concat(stderr), output: Buffer.concat(all) };
    } finally {
      // What it left running must not keep the agent alive.
      for (const stream of [child.stdin, ...streams]) stream?.destroy();
    }
  }

  /** Hands over the terminal, and blocks so that nothing draws over the program. Returns whether it succeeded. */
  runInForeground(command: Command): boolean {
    const [program = '', ...args] = wordsOf(command);
    return (
      spawnSync(program, args, { env: this.env, stdio: 'inherit', windowsVerbatimArguments: 'line' in command })
        .status === 0
    );
  }

  /** Ends all that is still running, and removes the scratch folder. */
  async close(): Promise<void> {
    await Promise.all([...this.running.keys()].map(({ child }) => endGroup(child)));
    for (const started of this.running.keys()) {
      for (const stream of started.streams) stream.destroy();
      this.forget(started);
    }
    this.sandbox?.close();
    this.scratch.remove();
    this.pipeFolder.remove();
  }

  private track(started: Started, isWatched: boolean): void {
    const { child, closed } = started;
    const unwatch = isWatched && child.pid !== undefined ? watchGroup(child.pid) : undefined;
    const cancelKill = atExit(() => {
      signalGroup(child, 'SIGKILL');
      unwatch?.();
    });
    this.running.set(started, () => {
      cancelKill();
      unwatch?.();
    });
    // Once a group is gone its number can be reused, so it must not be signalled later.
    const forgetIfGone = (): unknown => signalGroup(child, 0) || this.forget(started);
    // The next request need not wait for that.
    child.once('close', () => closed.then(() => setImmediate(forgetIfGone)));
  }

  private forget(started: Started): void {
    this.running.get(started)?.();
    this.running.delete(started);
  }
}
