import { truncateToWidth, visibleWidth } from '@earendil-works/pi-tui';
import { cutText, plainText } from '../../../base/text/terminal.ts';
import { t } from '../../../base/text/translate.ts';
import { type Style, theme } from '../appearance/theme.ts';
import { wrapped } from '../conversation/lines.ts';

/** Outside text as a code span, so that nothing in it is read as Markdown. */
export function inlineCode(text: string): string {
  const line = plainLine(text);
  const fence = '`'.repeat(Math.max(0, ...(line.match(/`+/g) ?? []).map((run) => run.length)) + 1);
  return fence.length === 1 ? `\`${line}\`` : `${fence} ${line} ${fence}`;
}

const LONGEST_TEXT = 8192;
/** Left for the footer and the cursor. */
const SPARE_ROWS = 3;
const RULE_ROWS = 1;

export interface Heading {
  readonly title: string;
  /** Paragraphs under the title. They are wrapped, and cut first where the window is low. */
  readonly notes?: readonly string[];
}

export interface Frame extends Heading {
  /** Draws the part that takes the keys, in at most `rows` lines. */
  readonly body: (width: number, rows: number) => string[];
  /** What the body keeps before any note is shown. */
  readonly bodyRows: number;
  readonly error?: string;
  readonly hint: string;
}

/** Outside text, made safe to draw on one line. */
export function plainLine(text: string): string {
  return plainText(cutText(text, LONGEST_TEXT)).replace(/[\n\t]+/g, ' ');
}

function clip(line: string, width: number): string {
  return truncateToWidth(line, Math.max(width, 1), '…');
}

/** Outside text, made safe and wrapped. */
export function paragraph(text: string, width: number, style?: Style): string[] {
  return wrapped(cutText(text, LONGEST_TEXT), width, style);
}

export function firstRows(lines: readonly string[], rows: number): string[] {
  if (lines.length <= rows) return [...lines];
  return rows < 1 ? [] : [...lines.slice(0, rows - 1), theme.dim('…')];
}

export function escapeHint(goesBack: boolean): string {
  return goesBack ? t('Esc to go back') : t('Esc to close');
}

/** A dialog never outgrows the window: a line that has scrolled away cannot be redrawn. */
export function drawFrame(frame: Frame, width: number, windowRows: number): string[] {
  const inner = Math.max(width - 2, 2);
  const title = firstRows(paragraph(frame.title, inner, theme.bold), 3);
  const hints = visibleWidth(frame.hint) > inner ? frame.hint.replaceAll(' · ', '\n') : frame.hint;
  const hint = paragraph(hints, inner, theme.dim);
  const free = windowRows - SPARE_ROWS - title.length - hint.length - RULE_ROWS;
  // In a low window, such as an editor's panel, the two empty rows go before any option or note does.
  const gap = free - 2 > frame.bodyRows ? [''] : [];
  const room = free - 2 * gap.length;
  const problem = frame.error === undefined ? [] : [...gap, ...paragraph(frame.error, inner, theme.error)];
  const error = firstRows(problem, Math.max(room - Math.min(frame.bodyRows, 2), 2));
  const allNotes = (frame.notes ?? []).flatMap((note) => paragraph(note, inner));
  const notes = firstRows(allNotes, room - error.length - frame.bodyRows);
  const body = frame.body(inner, Math.max(room - error.length - notes.length, 1));
  const lines = [...title, ...notes, ...(body.length > 0 ? [...gap, ...body] : []), ...error, ...gap, ...hint];
  return [theme.dim('─'.repeat(width)), ...lines.map((line) => clip(`  ${line}`, width))];
}
