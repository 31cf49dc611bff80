import type { ToolDisplay, Usage } from '../../protocol/content.ts';
import type { Figures, ModelFigures } from '../../protocol/state.ts';

const NONE: ModelFigures = {
  requests: 0,
  errors: 0,
  latencyMs: 0,
  inputTokens: 0,
  outputTokens: 0,
  cachedTokens: 0,
  reasoningTokens: 0,
};

const noFigures = (): Figures => ({ startedAt: Date.now(), models: {}, toolCalls: 0, linesAdded: 0, linesRemoved: 0 });

/** `usage` is `undefined` for a request that failed. */
function withRequest(figures: Figures, model: string, latencyMs: number, usage: Partial<Usage> | undefined): Figures {
  const before = Object.hasOwn(figures.models, model) ? (figures.models[model] as ModelFigures) : NONE;
  const after: ModelFigures = {
    requests: before.requests + 1,
    errors: before.errors + Number(usage === undefined),
    latencyMs: before.latencyMs + latencyMs,
    inputTokens: before.inputTokens + (usage?.inputTokens ?? 0),
    outputTokens: before.outputTokens + (usage?.outputTokens ?? 0),
    cachedTokens: before.cachedTokens + (usage?.cachedTokens ?? 0),
    reasoningTokens: before.reasoningTokens + (usage?.reasoningTokens ?? 0),
  };
  return { ...figures, models: { ...figures.models, [model]: after } };
}

/** Counts lines by their text, which needs no diff, so a line that only moved is no change. */
function withToolCall(figures: Figures, display: ToolDisplay | undefined): Figures {
  const counted = { ...figures, toolCalls: figures.toolCalls + 1 };
  if (display?.kind !== 'diff') return counted;
  const balance = new Map<string, number>();
  for (const [text, sign] of [
    [display.before, -1],
    [display.after, 1],
  ] as const) {
    for (const line of text?.match(/[^\n]*\n|[^\n]+/g) ?? []) balance.set(line, (balance.get(line) ?? 0) + sign);
  }
  for (const count of balance.values()) {
    if (count > 0) counted.linesAdded += count;
    else counted.linesRemoved -= count;
  }
  return counted;
}

/** A session's running totals. */
export class Tally {
  figures = noFigures();

  readonly addRequest = (model: string, latencyMs: number, usage: Partial<Usage> | undefined): void => {
    this.figures = withRequest(this.figures, model, latencyMs, usage);
  };

  addToolCall(display: ToolDisplay | undefined): void {
    this.figures = withToolCall(this.figures, display);
  }

  reset(): void {
    this.figures = noFigures();
  }
}
