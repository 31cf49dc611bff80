import { truncateToWidth, visibleWidth, wrapTextWithAnsi } from '@earendil-works/pi-tui';
import { cutText, plainText } from '../../../base/text/terminal.ts';
import { t } from '../../../base/text/translate.ts';
import { type Style, theme } from '../appearance/theme.ts';
import { withBreaks } from './line-breaks.ts';

const LONGEST_WRAPPED = 8000;
const MOST_QUEUED_ROWS = 3;

export const unstyled: Style = (text) => text;

export const indented = (lines: readonly string[], by = 2): string[] => lines.map((line) => ' '.repeat(by) + line);

/** `mark` before the first line, and the rest in line with it. */
export const marked = (mark: string, lines: readonly string[]): string[] =>
  lines.map((line, index) => `${index === 0 ? mark : ' '} ${line}`);

/** An indented line keeps its indent on every row. The library would give the indent a row of its own. */
function wrapWords(line: string, width: number): string[] {
  if (visibleWidth(line) <= width) return [line];
  const [lead = '', styles = '', spaces = ''] = /^((?:\p{Cc}\[[\d;]*m)*)( *)/u.exec(line) ?? [];
  const indent = Math.min(spaces.length, Math.floor(width / 2) - 1);
  const room = width - indent;
  return indented(wrapTextWithAnsi(withBreaks(styles + line.slice(lead.length), room), room), indent);
}

function wrapLine(line: string, width: number): string[] {
  const isAscii = /^[ -~]*$/.test(line);
  if (isAscii && line.length <= width) return [line];
  if (line.length <= LONGEST_WRAPPED || line.includes('\x1b')) return wrapWords(line, width);
  // The library takes quadratic time on a long line. No character is wider than two cells.
  return line.match(new RegExp(`.{1,${isAscii ? width : Math.floor(width / 2)}}`, 'gsu')) ?? [];
}

export function wrapStyled(text: string, width: number): string[] {
  const lines = text.replaceAll('\t', '    ').split('\n');
  return lines.flatMap((line) => wrapLine(line, Math.max(width, 2)));
}

/** A row of a report: a label, a gap and a value. The value wraps below itself, or else a little indented. */
export function wrapReportRow(row: string, width: number): string[] {
  const [, label = '', value = ''] = /^( *\S+(?: \S+)* {2,})(.+)$/.exec(cutText(row, LONGEST_WRAPPED)) ?? [];
  if (label + value !== row || visibleWidth(row) <= width) return wrapStyled(row, width);
  const column = visibleWidth(label);
  const below = `${' '.repeat(label.search(/\S/) + 2)}${value}`;
  if (column > width / 2) return wrapStyled(`${label.trimEnd()}\n${below}`, width);
  return wrapStyled(value, width - column).map((line, index) => (index === 0 ? label : ' '.repeat(column)) + line);
}

/** Outside text, made safe and wrapped. */
export function wrapped(text: string, width: number, style: Style = unstyled): string[] {
  return wrapStyled(plainText(text), width).map((line) => style(line));
}

/** Outside text, made safe and cut to one row. */
export function clipped(text: string, width: number): string {
  const line = plainText(cutText(text, width * 8)).replace(/\s*\n\s*/g, ' ');
  // The library's ellipsis comes with resets, which would end a style put around the result.
  return plainText(truncateToWidth(line.replaceAll('\t', '    '), Math.max(width, 1), '…'));
}

/** Spells out control characters. In what the user approves, removing them would hide part of it. */
export function revealed(text: string): string {
  const spelled = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return text.replace(/[^\P{Cc}\n\t]|[\u202a-\u202e\u2066-\u2069]/gu, spelled);
}

export const moreLines = (count: number): string =>
  theme.dim(t('… {{count}} more lines (Ctrl+O shows them)', { count }));

export function queuedLines(waiting: readonly { readonly text: string }[], width: number): string[] {
  return waiting.slice(-MOST_QUEUED_ROWS).map(({ text }) => theme.dim(clipped(`  ${t('Queued:')} ${text}`, width)));
}

/** What the user said. A long paste is cut short. */
export function promptLines(text: string, width: number, mark = '>'): string[] {
  const lines = wrapped(cutText(text, 4000), width - 2, theme.bold);
  const isCut = lines.length > 20 || text.length > 4000;
  const size = theme.dim(t('… {{count}} characters in all', { count: text.length }));
  return marked(theme.accent(mark), isCut ? [...lines.slice(0, 10), size] : lines);
}
