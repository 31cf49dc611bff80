import type { ToolDisplay, Usage } from '../../protocol/content.ts';
import type { ModelStats, SessionStats } from '../../protocol/state.ts';

const NONE: ModelStats = {
  requests: 0,
  errors: 0,
  latencyMs: 0,
  inputTokens: 0,
  outputTokens: 0,
  cachedTokens: 0,
  reasoningTokens: 0,
};

const emptyStats = (): SessionStats => ({
  startedAt: Date.now(),
  models: {},
  toolCalls: 0,
  linesAdded: 0,
  linesRemoved: 0,
});

/** A session's running totals. */
export class StatsCounter {
  totals = emptyStats();

  /** `usage` is `undefined` for a request that failed. */
  readonly addRequest = (model: string, latencyMs: number, usage: Partial<Usage> | undefined): void => {
    const { models } = this.totals;
    const before = Object.hasOwn(models, model) ? (models[model] as ModelStats) : NONE;
    const after: ModelStats = {
      requests: before.requests + 1,
      errors: before.errors + Number(usage === undefined),
      latencyMs: before.latencyMs + latencyMs,
      inputTokens: before.inputTokens + (usage?.inputTokens ?? 0),
      outputTokens: before.outputTokens + (usage?.outputTokens ?? 0),
      cachedTokens: before.cachedTokens + (usage?.cachedTokens ?? 0),
      reasoningTokens: before.reasoningTokens + (usage?.reasoningTokens ?? 0),
    };
    this.totals = { ...this.totals, models: { ...models, [model]: after } };
  };

  /** Counts lines by their text, which needs no diff, so a line that only moved is no change. */
  addToolCall(display: ToolDisplay | undefined): void {
    const counted = { ...this.totals, toolCalls: this.totals.toolCalls + 1 };
    const balance = new Map<string, number>();
    for (const [index, text] of (display?.kind === 'diff' ? [display.before, display.after] : []).entries())
      for (const line of text?.match(/[^\n]*\n|[^\n]+/g) ?? [])
        balance.set(line, (balance.get(line) ?? 0) + (index ? 1 : -1));
    for (const count of balance.values()) counted[count > 0 ? 'linesAdded' : 'linesRemoved'] += Math.abs(count);
    this.totals = counted;
  }

  reset(): void {
    this.totals = emptyStats();
  }
}
