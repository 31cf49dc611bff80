import { UserError } from '../../base/errors.ts';
import { toLf, withLineEndsOf } from '../../base/text/line-ends.ts';
import { findTolerantly, type TolerantMatch } from './tolerant-match.ts';

interface Replacement {
  readonly text: string;
  /** The first line of each replaced place, counted from 1. */
  readonly lines: readonly number[];
  readonly isExact: boolean;
}

type Span = TolerantMatch & { readonly line: number };

function findExactly(text: string, oldText: string, newText: string): TolerantMatch[] {
  const matches: TolerantMatch[] = [];
  for (let start = text.indexOf(oldText); start !== -1; start = text.indexOf(oldText, start + oldText.length)) {
    matches.push({ start, end: start + oldText.length, newText });
  }
  return matches;
}

/** Takes places in the text with LF line ends to the file's own text. */
function spansIn(text: string, matches: readonly TolerantMatch[]): Span[] {
  let plainAt = 0;
  let textAt = 0;
  let line = 1;
  const advanceTo = (index: number): number => {
    for (; plainAt < index; plainAt++) {
      textAt += text.startsWith('\r\n', textAt) ? 2 : 1;
      if (text[textAt - 1] === '\n') line++;
    }
    return textAt;
  };
  return matches.map(({ start, end, newText }) => ({ start: advanceTo(start), line, end: advanceTo(end), newText }));
}

/** The line being edited decides the line ends; a last line without one follows the file. */
function fitted(text: string, { start, newText }: Span): string {
  if (!newText.includes('\n')) return newText;
  const lineEnd = text.indexOf('\n', start);
  return withLineEndsOf(lineEnd === -1 ? text : text.slice(Math.max(0, lineEnd - 1), lineEnd + 1), newText);
}

export function listLines(lines: readonly number[]): string {
  const more = lines.length > 20 ? ', …' : '';
  return `${lines.length === 1 ? 'line' : 'lines'} ${lines.slice(0, 20).join(', ')}${more}`;
}

/** Replaces literal text, or returns `undefined` if it is not there. Every byte outside the replaced places stays. */
export function replaceText(
  text: string,
  oldText: string,
  newText: string,
  everywhere: boolean,
): Replacement | undefined {
  const edit = [toLf(text), toLf(oldText), toLf(newText)] as const;
  const exact = findExactly(...edit);
  const isExact = exact.length > 0;
  const spans = spansIn(text, isExact ? exact : findTolerantly(...edit));
  const lines = spans.map(({ line }) => line);
  if (spans.length === 0) return undefined;
  if (spans.length > 1 && !(everywhere && isExact)) {
    const [how, next] = isExact ? ['', 'set replace_all'] : [' apart from spacing or quotes', 'copy the text exactly'];
    throw new UserError(
      `old_string matches ${spans.length} places (${listLines(lines)})${how}, so nothing was changed. Add surrounding lines, or ${next}.`,
    );
  }
  const pieces = spans.map((span, index) => text.slice(spans[index - 1]?.end ?? 0, span.start) + fitted(text, span));
  return { text: pieces.join('') + text.slice(spans.at(-1)?.end), lines, isExact };
}
