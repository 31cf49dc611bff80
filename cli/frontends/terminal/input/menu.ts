import { truncateToWidth, visibleWidth } from '@earendil-works/pi-tui';
import { t } from '../../../base/text/translate.ts';
import { theme } from '../appearance/theme.ts';
import { clipped } from '../conversation/lines.ts';
import { keepEnd } from '../short-path.ts';
import { isKey } from './keys.ts';
import { harmless } from './layout.ts';

export interface MenuItem {
  /** What goes into the editor. */
  readonly value: string;
  readonly label: string;
  readonly detail?: string;
  readonly isPath?: boolean;
}

/** The choices below the editor. */
export class Menu {
  private index = 0;
  /** The user chose a row, and did not merely get the first. */
  isChosen = false;

  constructor(readonly items: readonly MenuItem[]) {}

  selected(): MenuItem | undefined {
    return this.items[this.index];
  }

  move(step: 1 | -1): void {
    this.index = (this.index + step + this.items.length) % Math.max(1, this.items.length);
    this.isChosen = true;
  }

  handleKey(data: string): boolean {
    if (isKey(data, 'up', 'ctrl+p')) this.move(-1);
    else if (isKey(data, 'down', 'ctrl+n')) this.move(1);
    else return false;
    return true;
  }

  render(width: number, height: number): string[] {
    if (this.items.length === 0) return [theme.dim(`  ${t('Nothing matches.')}`)];
    const first = Math.max(0, Math.min(this.index - Math.floor(height / 2), this.items.length - height));
    const shown = this.items.slice(first, first + height);
    const column = Math.max(0, ...shown.map(({ label }) => visibleWidth(harmless(label)))) + 2;
    const lines = shown.map((item, offset) => {
      const label = item.isPath ? keepEnd(harmless(item.label), Math.max(1, width - 2)) : harmless(item.label);
      const name = first + offset === this.index ? theme.accent(`› ${label}`) : `  ${label}`;
      const text = item.detail && theme.dim(clipped(harmless(item.detail), width - column - 2));
      const detail = text ? ' '.repeat(column - visibleWidth(label)) + text : '';
      return truncateToWidth(name + detail, width, '…');
    });
    return this.items.length > height ? [...lines, theme.dim(`  ${this.index + 1}/${this.items.length}`)] : lines;
  }
}
