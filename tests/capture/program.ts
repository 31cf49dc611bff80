import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { type IPty, spawn } from '@lydell/node-pty';
import { UserError } from '../../cli/base/errors.ts';
import { plainText, printWarning } from '../../cli/base/text/terminal.ts';
import type { LoadedScenario } from './scenario.ts';

const QUIET_MS = 800;
const FIRST_OUTPUT_MS = 10_000;
const LONGEST_WAIT_MS = 60_000;
const STOP_MS = 2000;
const POLL_MS = 25;

/** The program under capture, in its pseudo-terminal. */
export class Program {
  exitCode: number | undefined;
  /** The end of what it printed, for an error message. */
  lastWords = '';
  private readonly pty: IPty;
  private activeAt = performance.now();

  constructor(
    { spawn: [file, ...args], terminal: { cols, rows, cwd } }: LoadedScenario,
    onOutput: (data: string) => void,
  ) {
    if (!existsSync(cwd)) throw new UserError(`${cwd} does not exist. terminal.cwd is relative to the scenario file.`);
    const { NO_COLOR: _, ...inherited } = process.env;
    this.pty = spawn(file, args, {
      cols,
      rows,
      cwd,
      name: 'xterm-256color',
      env: { ...inherited, COLORTERM: 'truecolor' },
    });
    this.pty.onData((data) => {
      this.activeAt = performance.now();
      this.lastWords = (this.lastWords + plainText(data)).trimStart().slice(-300);
      onOutput(data);
    });
    this.pty.onExit(({ exitCode }) => {
      this.exitCode = exitCode;
    });
  }

  send(data: string): void {
    this.activeAt = performance.now();
    if (this.exitCode === undefined) this.pty.write(data);
  }

  async started(): Promise<void> {
    await this.until(() => this.lastWords !== '', FIRST_OUTPUT_MS);
    await this.settled();
  }

  async settled(): Promise<void> {
    if (await this.until(() => performance.now() - this.activeAt >= QUIET_MS, LONGEST_WAIT_MS)) return;
    printWarning(`The output did not settle within ${LONGEST_WAIT_MS / 1000} s. Going on.`);
  }

  async stop(): Promise<void> {
    if (this.exitCode === undefined) this.pty.kill();
    if (!(await this.until(() => false, STOP_MS))) this.pty.kill('SIGKILL');
  }

  /** False if the time ran out before the condition held or the program ended. */
  private async until(holds: () => boolean, limitMs: number): Promise<boolean> {
    const deadline = performance.now() + limitMs;
    do {
      await sleep(POLL_MS);
      if (this.exitCode !== undefined || holds()) return true;
    } while (performance.now() < deadline);
    return false;
  }
}
