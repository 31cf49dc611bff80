import { UserError } from '../base/errors.ts';

export interface Replacement {
  readonly text: string;
  /** The first line of each replaced place, counted from 1. */
  readonly lines: readonly number[];
}

interface Span {
  readonly start: number;
  readonly end: number;
  readonly line: number;
}

const toLf = (text: string): string => text.replaceAll('\r\n', '\n');

/** `text` with CRLF if the first line end of `sample` is one; otherwise as it is. */
export function withLineEndsOf(sample: string, text: string): string {
  return sample[sample.indexOf('\n') - 1] === '\r' ? toLf(text).replaceAll('\n', '\r\n') : text;
}

/** Finds `wanted` whatever the line ends on either side, and gives positions in the file's own text. */
function findSpans(text: string, wanted: string): Span[] {
  const plain = toLf(text);
  const needle = toLf(wanted);
  const spans: Span[] = [];
  let plainAt = 0;
  let textAt = 0;
  let line = 1;
  const advanceTo = (index: number): number => {
    for (; plainAt < index; plainAt++) {
      if (plain[plainAt] === '\n') line++;
      textAt += text.startsWith('\r\n', textAt) ? 2 : 1;
    }
    return textAt;
  };
  for (let at = plain.indexOf(needle); at !== -1; at = plain.indexOf(needle, at + needle.length)) {
    spans.push({ start: advanceTo(at), line, end: advanceTo(at + needle.length) });
  }
  return spans;
}

export function listLines(lines: readonly number[]): string {
  const more = lines.length > 20 ? ', …' : '';
  return `${lines.length === 1 ? 'line' : 'lines'} ${lines.slice(0, 20).join(', ')}${more}`;
}

/** Replaces literal text. Every byte outside the replaced places stays as it was. */
export function replaceText(text: string, oldText: string, newText: string, everywhere: boolean): Replacement {
  const spans = findSpans(text, oldText);
  const lines = spans.map(({ line }) => line);
  if (spans.length === 0) {
    throw new UserError('old_string is not in the file. Read the file again, and copy the text exactly.');
  }
  if (spans.length > 1 && !everywhere) {
    throw new UserError(
      `old_string matches ${spans.length} places (${listLines(lines)}), so nothing was changed. Add surrounding lines, or set replace_all.`,
    );
  }
  const pieces: string[] = [];
  let copiedTo = 0;
  for (const { start, end } of spans) {
    // The line being edited decides the line ends; a last line without one follows the file.
    const lineEnd = newText.includes('\n') ? text.indexOf('\n', start) : -1;
    const sample = lineEnd === -1 ? text : text.slice(Math.max(0, lineEnd - 1), lineEnd + 1);
    pieces.push(text.slice(copiedTo, start), newText.includes('\n') ? withLineEndsOf(sample, toLf(newText)) : newText);
    copiedTo = end;
  }
  return { text: pieces.join('') + text.slice(copiedTo), lines };
}
