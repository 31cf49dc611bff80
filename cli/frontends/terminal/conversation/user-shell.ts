import { fenced } from '../../../base/text/markdown.ts';
import { t } from '../../../base/text/translate.ts';
import { Network } from '../../../host/network/network.ts';
import type { Runner } from '../../../host/runner/runner.ts';
import { runToEnd } from '../../../host/runner/shell-command.ts';
import { openRunner } from '../../../sandbox/open-runner.ts';
import type { Configuration } from '../../../settings/configuration.ts';
import type { Screen } from '../screen.ts';
import { spinnerLine, TICK_MS } from './activity.ts';
import { indented, wrapped } from './lines.ts';
import { lastRows } from './tool-lines.ts';

const TIMEOUT_MS = 24 * 3_600_000;
const MOST_REPORTS = 5;

/** Runs the commands that the user types after `!`. */
export class UserShell {
  private runner: Runner | undefined;
  private readonly root: string;
  private running: { readonly stop: AbortController; readonly startedAt: number; output: string } | undefined;
  private reports: string[] = [];

  constructor(
    private readonly screen: Screen,
    private readonly configuration: Configuration,
  ) {
    this.root = configuration.root;
  }

  get isBusy(): boolean {
    return this.running !== undefined;
  }

  interrupt(): void {
    this.running?.stop.abort();
  }

  /** What has run since the last call, for the model. */
  takeReport(): string | undefined {
    return this.reports.splice(0).slice(-MOST_REPORTS).join('\n\n') || undefined;
  }

  render(width: number): string[] {
    if (this.running === undefined) return [];
    const { output, startedAt } = this.running;
    return [...indented(lastRows(output, 8, width - 2)), '', spinnerLine(t('Working…'), startedAt, width)];
  }

  async run(command: string): Promise<void> {
    const { screen, configuration, root } = this;
    const running = { stop: new AbortController(), startedAt: Date.now(), output: '' };
    const showOutput = (text: string): void => {
      running.output = (running.output + text).slice(-4000);
    };
    const ticker = setInterval(() => screen.tui.requestRender(), TICK_MS);
    this.running = running;
    screen.echo(command, '!');
    try {
      this.runner ??= await openRunner(() => configuration, new Network(configuration.env));
      const context = { runner: this.runner, signal: running.stop.signal, showOutput };
      const { text, shown } = await runToEnd(command, root, TIMEOUT_MS, context);
      if (shown !== '') screen.tui.append(indented(wrapped(shown, screen.width - 2)));
      this.reports.push(`The user ran a command:\n${fenced(`$ ${command}\n${text}`)}`);
    } finally {
      clearInterval(ticker);
      this.running = undefined;
      screen.tui.requestRender();
    }
  }
}
