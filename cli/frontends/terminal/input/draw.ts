import { CURSOR_MARKER, visibleWidth } from '@earendil-works/pi-tui';
import { type Style, theme } from '../appearance/theme.ts';
import { type Row, rowOf } from './layout.ts';

export const PROMPT_WIDTH = 2;

export interface EditorView {
  readonly rows: readonly Row[];
  readonly cursor: number;
  /** `marked` only tells the terminal where its own cursor goes, which is where an input method opens. */
  readonly cursorLook: 'none' | 'marked' | 'drawn';
  readonly isGhost: boolean;
  readonly prompt: string;
  readonly title: string;
  readonly border: Style;
}

function rule(labels: readonly (string | false)[], width: number): string {
  const label = labels.filter(Boolean).join(' · ');
  const start = label === '' ? '' : `── ${label} `;
  return start + '─'.repeat(Math.max(0, width - visibleWidth(start)));
}

function drawRow(row: Row, { cursor, cursorLook, isGhost }: EditorView, hasCursor: boolean): string {
  const draw = (cells: Row): string => {
    const text = cells.map(({ shown, isLabel }) => (isLabel && !isGhost ? theme.secondary(shown) : shown)).join('');
    return isGhost && text !== '' ? theme.dim(text) : text;
  };
  if (!hasCursor || cursorLook === 'none') return draw(row);
  const at = row.findLastIndex(({ index }) => index <= cursor);
  if (cursorLook === 'marked') return draw(row.slice(0, at)) + CURSOR_MARKER + draw(row.slice(at));
  return draw(row.slice(0, at)) + CURSOR_MARKER + theme.inverse(row[at]?.shown ?? ' ') + draw(row.slice(at + 1));
}

/** At most `height` rows around the cursor, between two rules that count the rows out of sight. */
export function drawEditor(view: EditorView, width: number, height: number): string[] {
  const { rows, border } = view;
  const cursorRow = rowOf(rows, view.cursor);
  const first = Math.max(0, Math.min(cursorRow - Math.floor(height / 2), rows.length - height));
  const below = rows.length - first - height;
  const lines = rows.slice(first, first + height).map((row, offset) => {
    const prompt = first + offset === 0 ? view.prompt : ' ';
    return `${prompt} ${drawRow(row, view, first + offset === cursorRow)}`;
  });
  return [
    border(rule([view.title, first > 0 && `↑ ${first}`], width)),
    ...lines,
    border(rule([below > 0 && `↓ ${below}`], width)),
  ];
}
