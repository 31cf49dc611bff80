import { visibleWidth } from '@earendil-works/pi-tui';
import { t } from '../../base/text/translate.ts';
import { theme } from './appearance/theme.ts';
import { MODE_KEY_NAME } from './input/keys.ts';

const KEY_WIDTH = 10;

/** The help that `?` shows, in as many columns as fit. */
export function shortcutLines(width: number): string[] {
  const shortcuts: [string, string][] = [
    ['/', t('commands')],
    ['@', t('attach a file')],
    ['!', t('shell mode')],
    ['Ctrl+J', t('new line')],
    [MODE_KEY_NAME, t('approval mode')],
    ['Esc', t('cancel')],
    ['Ctrl+R', t('search history')],
    ['Ctrl+X', t('external editor')],
    ['Ctrl+O', t('unfold output')],
    ['Ctrl+Y', t('retry')],
    ['Ctrl+L', t('clear the screen')],
    ['Ctrl+C', t('twice to quit')],
  ];
  const cells = shortcuts.map(([key, action]) => `  ${theme.accent(key.padEnd(KEY_WIDTH))}${theme.dim(action)}`);
  const cellWidth = Math.max(...cells.map(visibleWidth)) + 1;
  const rows = Math.ceil(cells.length / Math.max(1, Math.floor(width / cellWidth)));
  const padded = cells.map((cell) => cell + ' '.repeat(cellWidth - visibleWidth(cell)));
  return Array.from({ length: rows }, (_, row) => padded.filter((_, index) => index % rows === row).join(''));
}
