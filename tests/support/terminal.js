import { spawn } from '@lydell/node-pty';
import { onTestFinished } from 'vitest';

/** Starts a program in a real pseudo-terminal. `output()` is every byte so far, and `exited` resolves to its code. */
export function startInTerminal(program, args, { env, cwd, cols = 100, rows = 24 } = {}) {
  const pty = spawn(program, args, {
    cwd,
    cols,
    rows,
    env: { PATH: process.env.PATH, TERM: 'xterm-256color', ...env },
  });
  let output = '';
  pty.onData((data) => {
    output += data;
  });
  let isRunning = true;
  const exited = new Promise((resolve) => pty.onExit(({ exitCode }) => resolve(exitCode))).finally(() => {
    isRunning = false;
  });
  onTestFinished(() => isRunning && pty.kill('SIGKILL'));
  return { pty, exited, output: () => output, type: (keys) => pty.write(keys) };
}
