import { fitIndentation, type Indentation, indentOf, isBlank, reindent } from './indentation.ts';
import { straightQuotes, withQuotesOf } from './look-alikes.ts';

/** A place in a text whose lines end in LF, with the new text as it should be written there. */
export interface TolerantMatch {
  readonly start: number;
  readonly end: number;
  readonly newText: string;
}

const GAPS = /[ \t]+/g;
const WORD_PAIR = /^[\p{L}\p{N}_]{2}$/u;

const skeletonOf = (line: string): string => straightQuotes(line).replace(GAPS, ' ').replace(/^ | $/g, '');

/** For each character of a line's skeleton, where it is in the line. */
function realColumns(line: string): number[] {
  return Array.from(line.matchAll(/[ \t]+|[^ \t]/g), ({ index }) => index).slice(indentOf(line) === '' ? 0 : 1);
}

/** Inside a line, a gap may differ only where a tab is involved: two spaces in a string are not one. */
function gapsAgree(sent: string, found: string): boolean {
  const foundGaps = found.trim().match(GAPS) ?? [];
  return (sent.trim().match(GAPS) ?? []).every((gap, at) => gap === foundGaps[at] || /\t/.test(gap + foundGaps[at]));
}

/** Where `wanted` lies in one line. A side that is not `open` has to reach the line's edge. */
function spansIn(line: string, wanted: string, open: { start: boolean; end: boolean }): [number, number][] {
  const [skeleton, needle] = [skeletonOf(line), skeletonOf(wanted)];
  if (needle === '') {
    if (open.start) return [[wanted ? line.trimEnd().length : line.length, line.length]];
    if (open.end) return [[0, wanted ? indentOf(line).length : 0]];
    return skeleton === '' ? [[0, line.length]] : [];
  }
  const splitsWord = (at: number): boolean => at > 0 && WORD_PAIR.test(skeleton.slice(at - 1, at + 1));
  const spans: [number, number][] = [];
  const columns = skeleton.includes(needle) ? realColumns(line) : [];
  for (let at = skeleton.indexOf(needle); at !== -1; at = skeleton.indexOf(needle, at + 1)) {
    const after = at + needle.length;
    const [mayStartInside, mayEndInside] = [open.start && indentOf(wanted) === '', open.end && !/[ \t]$/.test(wanted)];
    if (at > 0 && (!mayStartInside || splitsWord(at))) continue;
    if (after < skeleton.length && (!mayEndInside || splitsWord(after))) continue;
    const start = at === 0 ? 0 : (columns[at] ?? 0);
    const end = (mayEndInside ? columns[after] : undefined) ?? line.length;
    if (gapsAgree(wanted, line.slice(start, end))) spans.push([start, end]);
    // Two are enough to know that it is not unique.
    if (spans.length === 2) break;
  }
  return spans;
}

/** The new text in the file's own style, or `undefined` if the found lines nest differently from the old ones. */
function adapt(
  found: string,
  startsLine: boolean,
  oldText: string,
  newText: string,
  fileUsesTabs: boolean,
): string | undefined {
  const [foundLines, oldLines, newLines] = [found.split('\n'), oldText.split('\n'), newText.split('\n')];
  const pairs = oldLines.map((line, index) => [line, foundLines[index] ?? ''] as const);
  const fitFrom = (from: number): Indentation | undefined =>
    fitIndentation(
      pairs.slice(from).filter(([sent]) => !isBlank(sent)),
      newLines.slice(from),
    );
  const whole = startsLine ? fitFrom(0) : undefined;
  // Models often begin at the first word of a line, and give the later lines their full indentation.
  const indentation = whole ?? (indentOf(oldText) === '' || !startsLine ? fitFrom(1) : undefined);
  if (indentation === undefined || (!whole && startsLine && indentation.shift !== 0)) return undefined;
  const indents = foundLines
    .slice(startsLine ? 0 : 1)
    .map(indentOf)
    .join('');
  const usesTabs = indents === '' ? fileUsesTabs : indents.includes('\t');
  const unchanged = pairs.slice(whole ? 0 : 1).filter(([sent]) => !isBlank(sent));
  const adapted = withQuotesOf(found, oldText, newText)
    .split('\n')
    .map((line, index) => {
      if (line === '') return line;
      if (index === 0 && !whole) return (startsLine ? indentOf(found) : '') + line;
      // A line that the edit only repeats keeps its bytes.
      const same = unchanged.findIndex(([sent]) => sent === newLines[index]);
      return (same === -1 ? undefined : unchanged.splice(same, 1)[0]?.[1]) ?? reindent(line, indentation, usesTabs);
    });
  return adapted.join('\n');
}

/** The places that differ from `oldText` only in indentation, tabs, spaces at line ends, or the shape of quotes. */
export function findTolerantly(text: string, oldText: string, newText: string): TolerantMatch[] {
  if (oldText.trim() === '') return [];
  const [lines, wanted] = [text.split('\n'), oldText.split('\n')];
  const last = wanted.length - 1;
  const fileUsesTabs = /^\t/m.test(text);
  const matches: TolerantMatch[] = [];
  const spansAt = (first: number, index: number): [number, number][] =>
    spansIn(lines[first + index] ?? '', wanted[index] ?? '', { start: index === 0, end: index === last });
  for (let first = 0, offset = 0; first + last < lines.length; offset += (lines[first++]?.length ?? 0) + 1) {
    if (!wanted.every((_, index) => spansAt(first, index).length > 0)) continue;
    const lastOffset = lines.slice(first, first + last).reduce((sum, line) => sum + line.length + 1, offset);
    for (const [column, endColumn] of spansAt(first, 0)) {
      const [start, end] = [
        offset + column,
        lastOffset + (last === 0 ? endColumn : (spansAt(first, last)[0]?.[1] ?? 0)),
      ];
      const adapted = adapt(text.slice(start, end), column === 0, oldText, newText, fileUsesTabs);
      if (adapted !== undefined) matches.push({ start, end, newText: adapted });
    }
  }
  return matches;
}
