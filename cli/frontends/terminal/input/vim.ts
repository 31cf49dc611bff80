import type { TextBuffer } from './text-buffer.ts';
import { firstNonBlank, motionOf, rangeOf } from './vim-motions.ts';

export type VimMode = 'INSERT' | 'NORMAL';

const MOST_REPEATS = 999;
const MOST_UNDO_STEPS = 100;
const UNFINISHED = /^([1-9]\d*)?(?:[gfFtTr]|[dcy]([1-9]\d*)?[gfFtTia]?)?$/;
const COMMAND = /^([1-9]\d*)?(?:([dcy])([1-9]\d*)?)?(.+)$/u;
const SHORTHANDS: Readonly<Record<string, string>> = { x: 'dl', X: 'dh', D: 'd$', C: 'c$', s: 'cl', S: 'cc', Y: 'yy' };

/** Vim's normal mode, over the editor's text. Insert mode is the editor as it is. */
export class Vim {
  mode: VimMode = 'INSERT';
  private pending = '';
  private register = { text: '', isLines: false };
  private readonly undoSteps: { text: string; cursor: number }[] = [];
  private lastChange: { command: string; inserted: string } | undefined;
  private insertion: { start: number; lengthBefore: number } | undefined;

  constructor(
    private readonly buffer: TextBuffer,
    private readonly moveRow: (step: 1 | -1) => void,
  ) {}

  reset(): void {
    this.mode = 'INSERT';
    this.pending = '';
    this.insertion = undefined;
    this.undoSteps.length = 0;
  }

  /** False if there was nothing to leave. */
  escape(): boolean {
    const { buffer, insertion } = this;
    if (this.mode === 'NORMAL' && this.pending === '') return false;
    if (insertion && this.lastChange) {
      const added = Math.max(0, buffer.text.length - insertion.lengthBefore);
      this.lastChange.inserted = buffer.text.slice(insertion.start, insertion.start + added);
    }
    if (this.mode === 'INSERT') buffer.cursor = Math.max(buffer.lineStart(), buffer.previous());
    [this.mode, this.pending, this.insertion] = ['NORMAL', '', undefined];
    return true;
  }

  /** Takes a character typed in normal mode. */
  type(character: string): void {
    this.pending += character;
    if (UNFINISHED.test(this.pending)) return;
    const [command, { text, cursor }] = [this.pending, this.buffer];
    this.pending = '';
    if (command === 'u') this.undo();
    else if (command === '.') this.repeatChange();
    else this.run(command);
    if (!/^(u|\d*[jk])$/.test(command) && (this.buffer.text !== text || this.mode === 'INSERT')) {
      this.undoSteps.push({ text, cursor });
      if (this.undoSteps.length > MOST_UNDO_STEPS) this.undoSteps.shift();
      if (command !== '.') this.lastChange = { command, inserted: '' };
    }
    this.keepCursorOnText();
  }

  keepCursorOnText(): void {
    const { buffer } = this;
    if (this.mode === 'NORMAL' && buffer.cursor === buffer.lineEnd()) {
      buffer.cursor = Math.max(buffer.lineStart(), buffer.previous());
    }
  }

  private undo(): void {
    const step = this.undoSteps.pop();
    if (step) this.buffer.set(step.text, step.cursor);
  }

  private repeatChange(): void {
    if (this.lastChange === undefined) return;
    this.run(this.lastChange.command);
    if (this.mode === 'NORMAL') return;
    this.buffer.insert(this.lastChange.inserted);
    this.escape();
  }

  private run(command: string): void {
    const { buffer } = this;
    const [, first, operator, second, keys = ''] = COMMAND.exec(command) ?? [];
    const given = first || second ? Math.min(MOST_REPEATS, Number(first ?? 1) * Number(second ?? 1)) : undefined;
    const count = given ?? 1;
    if (operator) this.operate(operator, keys, given);
    else if (SHORTHANDS[keys]) this.run(`${first ?? ''}${SHORTHANDS[keys]}`);
    else if (/^[iaIAoO]$/.test(keys)) this.open(keys);
    else if (keys === 'p' || keys === 'P') this.put(keys === 'p', count);
    else if (keys === 'j' || keys === 'k') for (let done = 0; done < count; done++) this.moveRow(keys === 'j' ? 1 : -1);
    else if (keys.startsWith('r')) this.replaceCharacter(keys.slice(1));
    else buffer.cursor = motionOf(buffer, keys, given)?.to ?? buffer.cursor;
  }

  private replaceCharacter(character: string): void {
    const { buffer } = this;
    if (buffer.cursor === buffer.lineEnd()) return;
    buffer.replace(buffer.cursor, buffer.next(), character);
    buffer.cursor = buffer.previous();
  }

  private open(key: string): void {
    const { buffer } = this;
    if (key === 'a') buffer.cursor = Math.min(buffer.lineEnd(), buffer.next());
    if (key === 'I') buffer.cursor = firstNonBlank(buffer, buffer.cursor);
    if (key === 'A' || key === 'o') buffer.cursor = buffer.lineEnd();
    if (key === 'O') buffer.cursor = buffer.lineStart();
    if (key === 'o' || key === 'O') buffer.insert('\n');
    if (key === 'O') buffer.cursor -= 1;
    this.mode = 'INSERT';
    this.insertion = { start: buffer.cursor, lengthBefore: buffer.text.length };
  }

  private put(isAfter: boolean, count: number): void {
    const { buffer, register } = this;
    if (register.isLines) {
      const at = isAfter ? buffer.lineEnd() : buffer.lineStart();
      buffer.replace(at, at, (isAfter ? `\n${register.text}` : `${register.text}\n`).repeat(count));
      buffer.cursor = isAfter ? at + 1 : at;
    } else if (register.text !== '') {
      const at = isAfter ? Math.min(buffer.lineEnd(), buffer.next()) : buffer.cursor;
      buffer.replace(at, at, register.text.repeat(count));
      buffer.cursor = buffer.previous();
    }
  }

  private operate(operator: string, keys: string, given: number | undefined): void {
    const { buffer } = this;
    const range = rangeOf(buffer, operator, keys, given);
    if (range === undefined) return;
    const { start, end, isLines } = range;
    if (end > start || isLines) this.register = { text: buffer.text.slice(start, end), isLines };
    if (operator === 'y') buffer.cursor = isLines ? buffer.cursor : start;
    else if (operator === 'd' && isLines) {
      if (end < buffer.text.length) buffer.replace(start, end + 1);
      else buffer.replace(Math.max(0, start - 1), end);
      buffer.cursor = firstNonBlank(buffer, buffer.cursor);
    } else buffer.replace(start, end);
    if (operator === 'c') this.open('i');
  }
}
