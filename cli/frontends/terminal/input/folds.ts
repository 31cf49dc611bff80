import { t } from '../../../base/text/translate.ts';

const FIRST_MARK = 0x10f000;
const MARK_COUNT = 0xf00;
const MARKS = /[\u{10f000}-\u{10feff}]/gu;
const LONGEST_PASTE = 1000;
const MOST_PASTED_LINES = 10;
const LONGEST_TEXT = 20_000;

/**
 * Long text stands in the editor as one private-use character, which shows as a label. It moves and is deleted as
 * one, and costs nothing to lay out.
 */
export class Folds {
  private readonly folded = new Map<string, { text: string; lines: number }>();
  private count = 0;

  foldPaste(text: string): string {
    const isLong = text.length > LONGEST_PASTE || text.split('\n').length > MOST_PASTED_LINES;
    return isLong ? this.fold(text) : this.foldIfHuge(text);
  }

  /** Text that holds a mark of its own is folded too, so that it comes back unchanged. */
  foldIfHuge(text: string): string {
    return text.length > LONGEST_TEXT || text.search(MARKS) !== -1 ? this.fold(text) : text;
  }

  unfold(text: string): string {
    return text.replace(MARKS, (mark) => this.folded.get(mark)?.text ?? mark);
  }

  label(character: string): string | undefined {
    const fold = this.folded.get(character);
    if (fold === undefined) return undefined;
    return fold.lines > 1
      ? t('[Pasted {{count}} lines]', { count: fold.lines })
      : t('[Pasted {{count}} characters]', { count: fold.text.length });
  }

  private fold(text: string): string {
    const mark = String.fromCodePoint(FIRST_MARK + (this.count++ % MARK_COUNT));
    this.folded.set(mark, { text, lines: text.trimEnd().split('\n').length });
    return mark;
  }
}
