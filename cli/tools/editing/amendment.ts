import { structuredPatch } from 'diff';
import { fenced } from '../../base/markdown.ts';

const MOST_CHANGED_LINES = 400;
const LONGEST_PATCH = 16_000;

/** Tells the model that the user edited its change before accepting it, and how. */
export function describeAmendment(name: string, proposed: string, written: string): string {
  const opening = `The user edited your change before accepting it, and ${name} now holds their version.`;
  const options = { context: 2, maxEditLength: MOST_CHANGED_LINES, stripTrailingCr: true };
  const hunks = structuredPatch('', '', proposed, written, '', '', options)?.hunks ?? [];
  const patch = hunks.flatMap(({ newStart, lines }) => [`@@ line ${newStart}`, ...lines]).join('\n');
  if (patch === '' || patch.length > LONGEST_PATCH) return `${opening} Read it before changing it again.`;
  return `${opening} From yours to theirs:\n${fenced(patch, 'diff')}`;
}
