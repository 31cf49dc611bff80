import { createHash } from 'node:crypto';
import type { ToolCall } from '../protocol/content.ts';

export const WARN_AT_REPEATS = 3;
export const STOP_AT_REPEATS = 6;
const MOST_REMEMBERED = 1000;

/** Counts how often a turn has made the same call and got the same result, with nothing new in between. */
export class LoopDetector {
  private readonly seen = new Set<string>();
  private readonly repeats = new Map<string, number>();

  /** Takes one step's calls and results, and returns the highest count among them. */
  observe(step: readonly { call: ToolCall; output: string }[]): number {
    const marks = new Set(step.map(({ call, output }) => markOf(call, output)));
    // A new call or a new result is progress: the same test may fail alike after each of several edits.
    if ([...marks].some((mark) => !this.seen.has(mark))) this.repeats.clear();
    if (this.seen.size > MOST_REMEMBERED) this.seen.clear();
    for (const mark of marks) {
      this.seen.add(mark);
      this.repeats.set(mark, (this.repeats.get(mark) ?? 0) + 1);
    }
    return Math.max(...[...marks].map((mark) => this.repeats.get(mark) ?? 0));
  }
}

function markOf({ name, input }: ToolCall, output: string): string {
  // Models reword `description`, and reorder keys, while doing the very same thing.
  const entries = Object.entries(input)
    .filter(([key]) => key !== 'description')
    .sort(([a], [b]) => (a < b ? -1 : 1));
  return createHash('sha256')
    .update(JSON.stringify([name, entries]))
    .update(output)
    .digest('base64');
}
