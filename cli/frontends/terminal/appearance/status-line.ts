import { gitBranch } from '../../../base/files/git.ts';
import { LONGEST_TIMER_MS } from '../../../base/timers.ts';
import { Runner } from '../../../host/runner/runner.ts';
import type { SessionState } from '../../../protocol/state.ts';
import type { Settings } from '../../../settings/configuration.ts';
import type { VimMode } from '../input/vim.ts';
import { cleanRows } from './clean-text.ts';
import { statusInput } from './status-input.ts';

const COMMAND_LIMITS = { timeoutMs: 5000, maxBytes: 65_536 };
const MOST_LINES = 2;

/** The lines to show. There are none if the command fails, runs too long or is stopped. */
async function runStatusCommand(line: string, cwd: string, input: string, signal: AbortSignal): Promise<string[]> {
  const options = { ...COMMAND_LIMITS, cwd, input: `${input}\n`, signal, pipes: 'output' } as const;
  const { code, stoppedBy, stdout } = await new Runner(process.env).run({ line, shell: '/bin/sh' }, options);
  return code === 0 && !stoppedBy ? cleanRows(stdout.toString()).filter(Boolean).slice(0, MOST_LINES) : [];
}

interface StatusLineSources {
  readonly settings: () => Settings;
  readonly state: () => SessionState | undefined;
  readonly vimMode: () => VimMode | undefined;
  /** Called when `lines()` has changed. */
  readonly onChange: () => void;
}

const DEBOUNCE_MS = 300;
const BRANCH_CHECK_MS = 1000;

function readSetting({ ui }: Settings): { command?: string; intervalMs?: number } {
  const { type, command, refreshInterval: seconds } = ui?.statusLine ?? {};
  if (type !== 'command' || !command?.trim()) return {};
  const hasTimer = typeof seconds === 'number' && Number.isFinite(seconds) && seconds >= 1;
  return { command, intervalMs: hasTimer ? Math.min(seconds * 1000, LONGEST_TIMER_MS) : undefined };
}

/** Runs the `ui.statusLine` command whenever it is due, and holds its latest output. */
export class StatusLine {
  private shown: string[] = [];
  private setting: ReturnType<typeof readSetting> = {};
  private seenFacts = '';
  private seenBranch: string | undefined;
  private inFlight: AbortController | undefined;
  private debounce: NodeJS.Timeout | undefined;
  private timers: NodeJS.Timeout[] = [];
  private isStopped = false;

  constructor(private readonly sources: StatusLineSources) {
    // Not at once, since the sources may belong to an object that is still being built.
    setImmediate(() => this.notify());
  }

  /** At most two lines of plain text, and none when there is nothing to show. */
  lines(): string[] {
    return this.shown;
  }

  /** Call after anything that may have changed the settings, the session's state or the vim mode. */
  notify(): void {
    if (this.isStopped) return;
    // A run before the session is open would have nothing to report.
    const setting = this.sources.state() === undefined ? {} : readSetting(this.sources.settings());
    if (setting.command !== this.setting.command || setting.intervalMs !== this.setting.intervalMs) {
      this.setting = setting;
      this.restart();
    } else if (setting.command !== undefined) {
      const facts = this.facts();
      if (facts !== this.seenFacts) this.runSoon();
      this.seenFacts = facts;
    }
  }

  stop(): void {
    this.isStopped = true;
    this.cancel();
  }

  /** What makes a run due, as text to compare. */
  private facts(): string {
    const { id, model, context, stats } = this.sources.state() ?? {};
    const totals = [stats?.toolCalls, stats?.linesAdded, stats?.linesRemoved];
    return JSON.stringify([id, model?.id, context, totals, this.sources.vimMode()]);
  }

  private cancel(): void {
    for (const timer of [this.debounce, ...this.timers.splice(0)]) clearTimeout(timer);
    this.inFlight?.abort();
  }

  private restart(): void {
    this.cancel();
    const { command, intervalMs } = this.setting;
    if (command === undefined) {
      this.show([]);
      return;
    }
    // The branch can change in another terminal, with no event here.
    this.timers.push(setInterval(() => this.checkBranch(), BRANCH_CHECK_MS).unref());
    if (intervalMs !== undefined) this.timers.push(setInterval(() => this.inFlight ?? this.run(), intervalMs).unref());
    this.seenFacts = this.facts();
    void this.run();
  }

  private checkBranch(): void {
    const state = this.sources.state();
    if (state !== undefined && gitBranch(state.root) !== this.seenBranch) this.runSoon();
  }

  private runSoon(): void {
    clearTimeout(this.debounce);
    this.debounce = setTimeout(() => this.run(), DEBOUNCE_MS).unref();
  }

  private async run(): Promise<void> {
    const { command } = this.setting;
    const state = this.sources.state();
    if (command === undefined || state === undefined) return;
    this.inFlight?.abort();
    const run = new AbortController();
    this.inFlight = run;
    this.seenBranch = gitBranch(state.root);
    const input = statusInput(state, this.sources.vimMode());
    const lines = await runStatusCommand(command, state.root, input, run.signal).catch(() => []);
    if (run.signal.aborted) return;
    this.inFlight = undefined;
    this.show(lines);
  }

  private show(lines: string[]): void {
    if (lines.join('\n') === this.shown.join('\n')) return;
    this.shown = lines;
    this.sources.onChange();
  }
}
