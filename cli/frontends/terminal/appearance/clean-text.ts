import { visibleWidth } from '@earendil-works/pi-tui';
import { graphemesOf } from '../graphemes.ts';

const ESCAPE_SEQUENCES = new RegExp(
  [
    // OSC, DCS and the other strings. One that never ends takes the rest of its line.
    String.raw`\x1b[\]PX^_](?:[^\x07\x1b\x9c]*(?:\x07|\x1b\\|\x9c)|[^\x1b\n]*)`,
    String.raw`\x1b\[[0-?]*[ -/]*[@-~]`,
    String.raw`\x1b[NO][ -~]?`,
    String.raw`\x1b[ -/]*[0-~]`,
  ].join('|'),
  'g',
);

/** One trimmed line, with a space for each run of controls and whitespace. */
export function cleanLine(text: string): string {
  return text
    .replace(ESCAPE_SEQUENCES, '')
    .replace(/[\p{Cc}\s]+/gu, ' ')
    .trim();
}

/** Lines that keep their layout. Tabs become spaces, since a tab's width depends on where the line is drawn. */
export function cleanRows(text: string): string[] {
  const rows = text
    .replace(ESCAPE_SEQUENCES, '')
    .replace(/[^\P{Cc}\n\t]/gu, '')
    .split('\n');
  return rows.map((row) => expandTabs(row).trimEnd());
}

function expandTabs(row: string): string {
  const pieces = row.split('\t');
  const last = pieces.pop();
  return pieces.map((piece) => piece + ' '.repeat(8 - (visibleWidth(piece) % 8))).join('') + last;
}

/** The longest start of the text whose `size` is within the limit. No character is split. */
export function cutTo(text: string, limit: number, size: (character: string) => number): string {
  let used = 0;
  for (const { segment, index } of graphemesOf(text)) {
    used += size(segment);
    if (used > limit) return text.slice(0, index);
  }
  return text;
}
