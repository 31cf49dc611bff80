// Notices a model that goes round in circles.
import { createHash } from 'node:crypto';
import { distance } from 'fastest-levenshtein';
import type { EventOf } from '../protocol/session.ts';

export type Result = Pick<EventOf<'tool_finished'>, 'call' | 'output' | 'status' | 'exitCode'>;

const MOST_REMEMBERED = 1000;
const COMPARED_CHARACTERS = 400;
/** Two calls are alike if at most this share of their arguments' text differs. */
const MOST_DIFFERENCE = 0.4;
/** What differs between two runs of one command: durations, times of day and addresses. */
const NOISE = /\b\d[\d.]{0,20} ?(ms|s|secs?|seconds)\b|duration_ms:? [\d.]+|\b\d\d:\d\d:\d\d(\.\d+)?|\b0x[\da-f]+/gi;

const LONGEST_PLAIN_MARK = 1000;

/** Hashing a short text would cost more than keeping it. */
function markOf(...parts: unknown[]): string {
  const text = JSON.stringify(parts);
  return text.length <= LONGEST_PLAIN_MARK ? text : createHash('sha256').update(text).digest('base64');
}

/** Models reword `description`, and reorder keys, while doing the very same thing. */
const argumentsOf = ({ call: { input } }: Result): [string, unknown][] =>
  Object.entries(input)
    .filter(([key]) => key !== 'description')
    .sort(([a], [b]) => (a < b ? -1 : 1));

/** A command that fails without a word, as `grep` does when it finds nothing, has only answered no. */
export const hasFailed = ({ status, exitCode, output }: Result): boolean =>
  status !== 'ok' || (Boolean(exitCode) && output.includes('\n'));

/** A failure without the parts that only repeat the call. Our own errors say what is wrong in their first line. */
function failureOf(result: Result): string {
  const text = result.status === 'ok' ? result.output : (result.output.split(/\n|\. /, 1)[0] ?? '');
  const echoed = new Set(JSON.stringify(argumentsOf(result)).match(/\w+/g));
  return markOf(
    result.call.name,
    text
      .replace(NOISE, '')
      .match(/\w+/g)
      ?.filter((word) => !echoed.has(word)),
  );
}

/** Counts how often a turn has got the same result from the same call, or the same failure from similar ones. */
export class LoopDetector {
  private readonly seen = new Set<string>();
  private readonly repeats = new Map<string, number>();
  private readonly failures = new Map<string, { readonly input: string; readonly count: number }>();

  /** Takes one step's results, and returns the highest count among them. */
  observe(results: readonly Result[]): number {
    // Waiting for a job is not going in circles.
    const step = results.filter(({ call, status }) => !(call.kind === 'job' && call.input.wait && status === 'ok'));
    const marks = new Map(
      step.map((each) => [markOf(each.call.name, argumentsOf(each), each.output.replace(NOISE, '')), each]),
    );
    const fresh = [...marks].filter(([mark]) => !this.seen.has(mark));
    // A new call or a new result is progress: the same test may fail alike after each of several edits.
    if (fresh.length > 0) this.repeats.clear();
    if (fresh.some(([, result]) => !hasFailed(result))) this.failures.clear();
    if (this.seen.size > MOST_REMEMBERED) for (const memory of [this.seen, this.failures]) memory.clear();
    const counts = [...marks.keys()].map((mark) => {
      this.seen.add(mark);
      return this.repeats.set(mark, (this.repeats.get(mark) ?? 0) + 1).get(mark) ?? 0;
    });
    const failed = new Map(step.filter(hasFailed).map((result) => [failureOf(result), result]));
    return Math.max(0, ...counts, ...[...failed].map(([failure, result]) => this.countFailure(failure, result)));
  }

  private countFailure(failure: string, result: Result): number {
    const input = argumentsOf(result)
      .map(([, value]) => JSON.stringify(value).slice(0, COMPARED_CHARACTERS))
      .join();
    const last = this.failures.get(failure);
    const isAlike = last && distance(last.input, input) <= MOST_DIFFERENCE * Math.max(last.input.length, input.length);
    const count = isAlike ? last.count + 1 : 1;
    this.failures.set(failure, { input, count });
    return count;
  }
}
