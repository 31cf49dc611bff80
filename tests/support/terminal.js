import { spawn } from '@lydell/node-pty';
import xterm from '@xterm/headless';
import { expect, onTestFinished } from 'vitest';
import { installedCommand } from './builds.js';
import { scratchFolder, writeTree } from './files.js';
import { bareEnvironment, PATIENTLY } from './processes.js';
import { scriptedModel } from './scripted-model.js';

export const KEYS = {
  enter: '\r',
  escape: '\x1b',
  tab: '\t',
  shiftTab: '\x1b[Z',
  backspace: '\x7f',
  up: '\x1b[A',
  down: '\x1b[B',
  right: '\x1b[C',
  left: '\x1b[D',
  ctrl: (letter) => String.fromCharCode(letter.charCodeAt(0) & 31),
};

const WAIT_MS = Number(process.env.QWEN_TEST_WAIT_MS ?? PATIENTLY.timeout);

const matches = (text, wanted) => (typeof wanted === 'string' ? text.includes(wanted) : wanted.test(text));

/** Starts a program in a real pseudo-terminal. `output()` is every byte so far, and `exited` resolves to its code. */
export function startInTerminal(program, args, { env, cwd, cols = 100, rows = 24 } = {}) {
  const pty = spawn(program, args, {
    cwd,
    cols,
    rows,
    env: { ...bareEnvironment(), TERM: 'xterm-256color', ...env },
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

/** Like `startInTerminal`, with an emulator that shows what a user would see. */
export function startOnScreen(program, args, { cols = 100, rows = 24, ...options } = {}) {
  const started = startInTerminal(program, args, { cols, rows, ...options });
  const terminal = new xterm.Terminal({ cols, rows, scrollback: 10_000, allowProposedApi: true });
  started.pty.onData((data) => terminal.write(data));
  terminal.onData(started.type);
  const textFrom = (first) => {
    const buffer = terminal.buffer.active;
    const lineAt = (_, index) => buffer.getLine(first + index).translateToString(true);
    return Array.from({ length: buffer.length - first }, lineAt)
      .join('\n')
      .trimEnd();
  };
  const screen = () => textFrom(terminal.buffer.active.baseY);
  const scrollback = () => textFrom(0);
  const drawn = () => new Promise((resolve) => terminal.write('', resolve));
  /** The text once it is right, or when time is up. It looks only after a whole frame, which is cheaper than polling. */
  const until = (read, isRight) =>
    new Promise((resolve) => {
      const settle = () => {
        listener.dispose();
        clearTimeout(timer);
        resolve(read());
      };
      const look = () => !terminal.modes.synchronizedOutputMode && isRight(read()) && settle();
      const listener = terminal.onWriteParsed(look);
      const timer = setTimeout(settle, WAIT_MS);
      look();
    });
  return {
    ...started,
    terminal,
    /** The window's text. */
    screen,
    /** Everything, the window included. */
    scrollback,
    exited: started.exited.then((code) => drawn().then(() => code)),
    /** Waits for text or a pattern, in the window unless `where` is `scrollback`. */
    waitFor: async (wanted, where = screen) =>
      expect(await until(where, (text) => matches(text, wanted))).toMatch(wanted),
    waitForNo: async (unwanted) =>
      expect(await until(screen, (text) => !matches(text, unwanted))).not.toMatch(unwanted),
    resize: (newCols, newRows = terminal.rows) => {
      terminal.resize(newCols, newRows);
      started.pty.resize(newCols, newRows);
    },
  };
}

/**
 * Opens the installed command's interface against a scripted model, and waits for `ready` (`false`: for nothing).
 * `files` go in the project and `settings` in the user's file. `hasModel: false` leaves the model unconfigured.
 * `script` is a line of `sh` that starts the command as `"$@"`.
 */
export async function startTerminalAgent({
  steps = [],
  files = {},
  settings,
  args = [],
  env,
  project = scratchFolder(files),
  home = scratchFolder(),
  hasModel = true,
  ready = 'Type your message',
  script,
  command,
  ...size
} = {}) {
  if (settings !== undefined) writeTree(home, { '.qwen/settings.json': settings });
  const model = await scriptedModel(steps);
  const [program, ...rest] = [
    ...(script ? ['sh', '-c', script, 'sh'] : []),
    command ?? (await installedCommand()),
    ...args,
  ];
  const variables = {
    HOME: home,
    LANG: 'en_US.UTF-8',
    QWEN_DISABLE_AUTO_TITLE: '1',
    ...(hasModel && model.env),
    ...env,
  };
  const started = startOnScreen(program, rest, { cwd: project, env: variables, ...size });
  if (ready) await started.waitFor(ready);
  return { ...started, model, home, project };
}
