import { fenced } from '../../base/markdown.ts';
import { toLf } from './line-ends.ts';

const LONGEST_PATCH = 16_000;

/** One hunk, from the first line that differs to the last. */
function hunk(before: readonly string[], after: readonly string[]): string {
  const shorter = Math.min(before.length, after.length);
  let [head, tail] = [0, 0];
  while (head < shorter && before[head] === after[head]) head++;
  while (head + tail < shorter && before.at(-1 - tail) === after.at(-1 - tail)) tail++;
  const marked = (mark: string, lines: readonly string[]): string[] =>
    lines.slice(head, lines.length - tail).map((line) => mark + line);
  return [`@@ line ${head + 1}`, ...marked('-', before), ...marked('+', after)].join('\n');
}

/** Tells the model that the user edited its change before accepting it, and how. */
export function describeAmendment(name: string, proposed: string, written: string): string {
  const opening = `The user edited your change before accepting it, and ${name} now holds their version.`;
  const patch = hunk(toLf(proposed).split('\n'), toLf(written).split('\n'));
  if (patch.length > LONGEST_PATCH) return `${opening} Read it before changing it again.`;
  return `${opening} From yours to theirs:\n${fenced(patch, 'diff')}`;
}
