import { join } from 'node:path';
import { execa } from 'execa';
import { inject, onTestFinished } from 'vitest';
import { isRunning } from '../../cli/host/processes.ts';

export { isRunning };

/** The developer's keys, proxies and settings stay out. */
export function bareEnvironment() {
  // Each new home would otherwise compile the whole command, and save that for a start that never comes.
  const shortcuts = !inject('withoutShortcuts') && { NODE_COMPILE_CACHE: join(inject('runFolder'), 'compile-cache') };
  return { PATH: process.env.PATH, ...shortcuts };
}

/**
 * Runs a program with only the bare environment and the given variables.
 * Resolves to execa's result whatever the exit code; `all` holds both streams.
 */
export function run(program, args = [], { env, ...options } = {}) {
  return execa(program, args, {
    ...(options.input === undefined && { stdin: 'ignore' }),
    reject: false,
    all: true,
    extendEnv: false,
    env: { ...bareEnvironment(), ...env },
    ...options,
  });
}

/** Like `run`, for a process that the test talks to. It is ended with the test. */
export function start(program, args, options) {
  const child = run(program, args, options);
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await child;
  });
  return child;
}

/** For `expect.poll` and `vi.waitFor`: a wait that only a hang can exhaust. */
export const PATIENTLY = { timeout: 120_000, interval: 20 };
