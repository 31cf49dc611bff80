import { oneLine } from '../../../base/text/terminal.ts';
import { applyEditingKey, isKey, pastedText, typedText } from './keys.ts';
import { Menu } from './menu.ts';
import { TextBuffer } from './text-buffer.ts';

const LONGEST_LABEL = 200;

/** Ctrl+R: a query, and the earlier entries that hold it. */
export class HistorySearch {
  readonly query = new TextBuffer();
  menu: Menu;

  constructor(private readonly texts: readonly string[]) {
    this.menu = this.matches();
  }

  handleKey(data: string): boolean {
    if (this.menu.handleKey(data)) return true;
    if (isKey(data, 'ctrl+r')) {
      this.menu.move(1);
      return true;
    }
    const text = pastedText(data)?.slice(0, LONGEST_LABEL) ?? typedText(data);
    if (text !== undefined) this.query.insert(text);
    else if (!applyEditingKey(this.query, data)) return false;
    this.menu = this.matches();
    return true;
  }

  private matches(): Menu {
    const query = this.query.text.toLowerCase();
    const found = this.texts.filter((text) => text.toLowerCase().includes(query));
    return new Menu(found.map((value) => ({ value, label: oneLine(value, LONGEST_LABEL) })));
  }
}
