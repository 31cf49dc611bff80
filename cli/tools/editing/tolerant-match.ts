const TAB_WIDTHS = [4, 2, 8, 3];

/** How the model's indentation maps to the file's. */
interface Indentation {
  readonly tabWidth: number;
  /** Columns to add to each line. */
  readonly shift: number;
}

const indentOf = (line: string): string => /^[ \t]*/.exec(line)?.[0] ?? '';

const isBlank = (line: string): boolean => indentOf(line).length === line.length;

const columnsOf = (line: string, tabWidth: number): number =>
  indentOf(line).replaceAll('\t', ' '.repeat(tabWidth)).length;

const commonDivisor = (a: number, b: number): number => (b === 0 ? a : commonDivisor(b, a % b));

/** The columns by which the model's own lines step in and out. */
function stepOf(lines: readonly string[]): number {
  const [first = 0, ...rest] = lines.filter((line) => !isBlank(line)).map((line) => indentOf(line).length);
  return rest.reduce((step, columns) => commonDivisor(step, Math.abs(columns - first)), 0);
}

/**
 * The mapping that takes each sent line to its found line. There is none if they nest differently, which in some
 * languages makes them another program.
 */
function fitIndentation(
  pairs: readonly (readonly [sent: string, found: string])[],
  newLines: readonly string[],
): Indentation | undefined {
  const fits = TAB_WIDTHS.flatMap((tabWidth) => {
    const shifts = new Set(pairs.map(([sent, found]) => columnsOf(found, tabWidth) - columnsOf(sent, tabWidth)));
    return shifts.size > 1 ? [] : [{ tabWidth, shift: [...shifts][0] ?? 0 }];
  });
  const step = stepOf([...pairs.map(([sent]) => sent), ...newLines]);
  return fits.find(({ tabWidth }) => tabWidth === step) ?? fits.find(({ shift }) => shift === 0) ?? fits[0];
}

function reindent(line: string, { tabWidth, shift }: Indentation, usesTabs: boolean): string {
  const columns = Math.max(0, columnsOf(line, tabWidth) + shift);
  const tabs = usesTabs ? Math.floor(columns / tabWidth) : 0;
  return '\t'.repeat(tabs) + ' '.repeat(columns - tabs * tabWidth) + line.slice(indentOf(line).length);
}

const SINGLE_QUOTES = /[‘’‚‛]/g;
const DOUBLE_QUOTES = /[“”„‟]/g;
const ANY_QUOTE = /['"‘’‚‛“”„‟]/g;

const straightQuotes = (text: string): string => text.replace(SINGLE_QUOTES, "'").replace(DOUBLE_QUOTES, '"');

function sharedLength(a: string, b: string, at: (index: number) => number): number {
  let length = 0;
  while (length < Math.min(a.length, b.length) && a.at(at(length)) === b.at(at(length))) length++;
  return length;
}

/**
 * Gives `newText` the quotes that the file has where `oldText` had look-alikes. `found` is the file's text, with as
 * many quotes as `oldText`.
 */
function withQuotesOf(found: string, oldText: string, newText: string): string {
  const real: readonly string[] = found.match(ANY_QUOTE) ?? [];
  const sent: readonly string[] = oldText.match(ANY_QUOTE) ?? [];
  const surplus = (newText.match(ANY_QUOTE)?.length ?? 0) - sent.length;
  const changeStart = sharedLength(oldText, newText, (index) => index);
  const changeEnd = newText.length - sharedLength(oldText, newText, (index) => -1 - index);
  // Curly quotes that stood for straight ones would break code.
  const wronglyCurled = new Set(sent.filter((quote, index) => real[index] === straightQuotes(quote)));
  let count = 0;
  return newText.replace(ANY_QUOTE, (quote, at: number) => {
    const index = count++;
    if (at < changeStart) return real[index] ?? quote;
    if (at >= changeEnd) return real[index - surplus] ?? quote;
    return wronglyCurled.has(quote) && !real.includes(quote) ? straightQuotes(quote) : quote;
  });
}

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
