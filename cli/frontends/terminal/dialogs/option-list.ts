import { matchesKey, visibleWidth } from '@earendil-works/pi-tui';
import { theme } from '../appearance/theme.ts';
import { clipped } from '../conversation/lines.ts';
import { plainLine } from './frame.ts';

const MOST_ROWS = 10;

export interface Option<T> {
  readonly value: T;
  readonly label: string;
  /** Dim, beside the label. */
  readonly detail?: string;
  /** Shown under the list while the option is highlighted. */
  readonly about?: string;
  readonly isDim?: boolean;
}

/** What the pointer, the label and the gap leave of a row. */
const detailRoom = (labelWidth: number, width: number): number => width - labelWidth - 4;

/** A scrolling list that takes from its source only as many options as it has to show. */
export class OptionList<T> {
  private readonly source: Iterator<Option<T>>;
  private readonly taken: Option<T>[] = [];
  private matching: Option<T>[] = [];
  private words: string[] = [];
  private isComplete = false;
  private index = 0;
  private top = 0;

  constructor(options: Iterable<Option<T>>, selected?: T) {
    this.source = options[Symbol.iterator]();
    this.takeUpTo(Array.isArray(options) ? Infinity : MOST_ROWS + 1);
    this.moveTo(this.matching.findIndex(({ value }) => value === selected));
  }

  get current(): Option<T> | undefined {
    return this.matching[this.index];
  }

  get wantedRows(): number {
    return Math.min(this.matching.length, MOST_ROWS + 1);
  }

  search(query: string): void {
    this.words = query.toLowerCase().split(/\s+/).filter(Boolean);
    this.matching = this.taken.filter((option) => this.matches(option));
    this.moveTo(0);
  }

  /** False if the key is not one that moves. */
  handleInput(data: string): boolean {
    const last = this.matching.length - 1;
    if (matchesKey(data, 'up') || matchesKey(data, 'ctrl+p')) {
      this.moveTo(this.index === 0 && this.isComplete ? last : this.index - 1);
    } else if (matchesKey(data, 'down') || matchesKey(data, 'ctrl+n')) {
      this.moveTo(this.index === last ? 0 : this.index + 1);
    } else if (matchesKey(data, 'pageUp')) this.moveTo(this.index - MOST_ROWS);
    else if (matchesKey(data, 'pageDown')) this.moveTo(this.index + MOST_ROWS);
    else return false;
    return true;
  }

  render(width: number, rows: number): string[] {
    const count = this.matching.length;
    const scrolls = count > Math.min(rows, MOST_ROWS);
    const height = scrolls ? Math.max(Math.min(rows - 1, MOST_ROWS), 1) : count;
    this.top = Math.max(Math.min(this.top, this.index, count - height), this.index - height + 1, 0);
    const labelWidth = this.labelWidth(width);
    const lines = this.matching.slice(this.top, this.top + height).map((option) => this.row(option, labelWidth, width));
    const position = theme.dim(`  ${this.index + 1}/${count}${this.isComplete ? '' : '+'}`);
    return scrolls && rows > 1 ? [...lines, position] : lines;
  }

  /** The highlighted option's detail, if its row has no room for all of it. */
  cutDetail(width: number): string | undefined {
    const detail = plainLine(this.current?.detail ?? '');
    return detail !== '' && visibleWidth(detail) > detailRoom(this.labelWidth(width), width) ? detail : undefined;
  }

  private labelWidth(width: number): number {
    const nearby = this.matching.slice(Math.max(this.index - MOST_ROWS, 0), this.index + MOST_ROWS);
    const widest = Math.max(0, ...nearby.map(({ label }) => visibleWidth(plainLine(label))));
    return Math.min(widest, Math.max(Math.floor(width * 0.6), 34), width - 2);
  }

  private row(option: Option<T>, labelWidth: number, width: number): string {
    const text = clipped(plainLine(option.label), option.detail ? labelWidth : width - 2);
    const label = option.isDim ? theme.dim(text) : text;
    const room = detailRoom(labelWidth, width);
    const gap = ' '.repeat(Math.max(labelWidth - visibleWidth(text), 0) + 2);
    const detail = option.detail && room > 0 ? gap + theme.dim(clipped(option.detail, room)) : '';
    return (option === this.current ? theme.accent(`› ${label}`) : `  ${label}`) + detail;
  }

  private moveTo(index: number): void {
    this.takeUpTo(index + MOST_ROWS + 1);
    this.index = Math.max(Math.min(index, this.matching.length - 1), 0);
  }

  private takeUpTo(count: number): void {
    while (!this.isComplete && this.matching.length < count) {
      const next = this.source.next();
      this.isComplete = next.done === true;
      if (next.done) return;
      this.taken.push(next.value);
      if (this.matches(next.value)) this.matching.push(next.value);
    }
  }

  private matches({ label, detail = '', about = '' }: Option<T>): boolean {
    const text = `${label} ${detail} ${about}`.toLowerCase();
    return this.words.every((word) => text.includes(word));
  }
}
