import { plainText } from '../../../base/terminal-text.ts';
import { theme } from '../look/theme.ts';
import { highlighted } from './highlight.ts';
import { indented, wrapped, wrapStyled } from './lines.ts';
import { markdownLines } from './markdown.ts';

/** A longer line is shown as it is, since Markdown can take quadratic time. */
const LONGEST_MARKDOWN = 8000;
/** Earlier lines of code that are highlighted again with each new one, for strings and comments that span lines. */
const CODE_CONTEXT = 80;
const FENCE = /^(\s*)(`{3,}(?=[^`]*$)|~{3,})\s*(\S*)/;
const INDENTED = /^( {4}|\t)/;
/** It would render as nothing. */
const LINK_DEFINITION = /^\s*\[[^\]]*\]:/;
const DEEPLY_NESTED = /^\s*(?:>\s*|(?:[-*+]|\d+[.)])\s+){6}/;
const LETTER = /[\p{L}\p{N}]/gu;
const LEAD = /^([\s>]*)((?:[-*+]|\d+[.)])\s+)?/;

interface Code {
  readonly indent: number;
  readonly fence: string;
  readonly language: string;
  context: string[];
}

function proseLines(line: string, width: number): string[] {
  if (line.length > LONGEST_MARKDOWN || LINK_DEFINITION.test(line) || DEEPLY_NESTED.test(line))
    return wrapped(line, width);
  const indent = Math.min(line.length - line.trimStart().length, Math.floor(width / 2));
  return indented(markdownLines(line.trim(), width - indent), indent);
}

function tableLines(table: readonly string[], width: number): string[] {
  const isTooLong = table.some((line) => line.length > LONGEST_MARKDOWN);
  return (isTooLong ? wrapped : markdownLines)(table.join('\n'), width);
}

function codeLines(lines: readonly string[], { indent, language, context }: Code, width: number): string[] {
  const styled = highlighted([...context, ...lines], language).slice(context.length);
  return indented(
    styled.flatMap((line) => wrapStyled(line, width - indent)),
    indent,
  );
}

/**
 * Renders Markdown a line at a time, so that each can go to the scrollback as soon as it has arrived. Only a table
 * waits for its end, which decides the widths of its columns.
 */
export class StreamedMarkdown {
  private partial = '';
  private table: string[] = [];
  private code: Code | undefined;
  private isInList = false;
  private gap: 'start' | 'none' | 'owed' = 'start';

  /** Returns the rows that are now final. */
  add(text: string, width: number): string[] {
    const lines = text.split('\n');
    lines[0] = this.partial + lines[0];
    this.partial = lines.pop() ?? '';
    return [...lines.flatMap((line) => this.take(plainText(line), width)), ...this.takeFullRows(width)];
  }

  end(width: number): string[] {
    return [...(this.partial === '' ? [] : this.add('\n', width)), ...this.takeTable(width)];
  }

  /** The rows that may still change. */
  unfinished(width: number): string[] {
    const line = plainText(this.partial.slice(-LONGEST_MARKDOWN));
    if (this.code) return /^\s*[`~]*$/.test(line) ? [] : codeLines([line], { ...this.code, context: [] }, width);
    const rows =
      this.table.length > 0
        ? tableLines(this.table, width)
        : line.trim() === '' || FENCE.test(line)
          ? []
          : proseLines(line, width);
    return rows.length > 0 && this.gap === 'owed' ? ['', ...rows] : rows;
  }

  private take(line: string, width: number): string[] {
    if (this.code) return this.takeCode(line, this.code, width);
    const continuesTable = this.table.length > 0 && line.includes('|');
    if (continuesTable || /^\s*\|/.test(line)) {
      this.table.push(line.trim());
      return [];
    }
    const table = this.takeTable(width);
    if (line.trim() === '') {
      if (this.gap === 'none') this.gap = 'owed';
      return table;
    }
    const [, space = '', fence, language = ''] = FENCE.exec(line) ?? [];
    if (fence === undefined) return [...table, ...this.spaced(this.textLines(line, width))];
    this.code = { indent: Math.min(space.length, Math.floor(width / 2)), fence, language, context: [] };
    return language === '' || language === 'text'
      ? table
      : [...table, ...this.spaced(wrapped(space + language, width, theme.dim))];
  }

  /** Outside a list, a deeply indented line is code. */
  private textLines(line: string, width: number): string[] {
    if (!this.isInList && INDENTED.test(line)) return wrapped(line, width);
    this.isInList = LEAD.exec(line)?.[2] !== undefined || (this.isInList && /^\s/.test(line));
    return proseLines(line, width);
  }

  private takeCode(line: string, code: Code, width: number): string[] {
    const isFence = line.trim().startsWith(code.fence) && /^(`+|~+)$/.test(line.trim());
    if (isFence && line.search(/\S/) < code.indent + 4) {
      this.code = undefined;
      if (this.gap === 'none') this.gap = 'owed';
      return [];
    }
    const own = line.slice(Math.min(code.indent, line.length - line.trimStart().length));
    const startsAfresh = code.context.length > CODE_CONTEXT / 4 && code.context.at(-1) === '' && /^\S/.test(own);
    if (startsAfresh || code.context.length > CODE_CONTEXT) code.context = [];
    const rows = codeLines([own], code, width);
    code.context.push(own);
    return this.spaced(rows);
  }

  private takeTable(width: number): string[] {
    if (this.table.length === 0) return [];
    const rows = tableLines(this.table, width);
    this.table = [];
    return this.spaced(rows);
  }

  /** Lets go of a long paragraph's first rows, where the source can be cut without changing how they look. */
  private takeFullRows(width: number): string[] {
    const source = this.partial;
    const isProse = !this.code && this.table.length === 0 && !/^\s*(?:[|#]|```|~~~)/.test(source);
    const isIndentedCode = !this.isInList && INDENTED.test(source);
    if (!isProse || isIndentedCode || source.length < width || source.length > LONGEST_MARKDOWN) return [];
    const rows = proseLines(plainText(source), width);
    const full = rows.slice(0, -2);
    const shown = plainText(full.join('\n'));
    const mayBeOpen = /`|(?:^|\s)[*_~]+\S|\[[^\]]*$/.test(shown);
    // Rendering changes punctuation only, so letters and digits tell where the next row starts in the source.
    const cut = [...source.matchAll(LETTER)][shown.match(LETTER)?.length ?? 0]?.index ?? 0;
    if (full.length === 0 || mayBeOpen || cut <= 0 || !/^\p{L}/u.test(source.slice(cut))) return [];
    if (
      proseLines(plainText(source.slice(0, cut)), width)
        .map(plainText)
        .join() !== full.map(plainText).join()
    )
      return [];
    const [, lead = '', bullet = ''] = LEAD.exec(source) ?? [];
    this.isInList ||= bullet !== '';
    this.partial = lead + ' '.repeat(bullet.length) + source.slice(cut);
    return this.spaced(full);
  }

  private spaced(rows: string[]): string[] {
    const isOwed = this.gap === 'owed';
    this.gap = 'none';
    return isOwed ? ['', ...rows] : rows;
  }
}

export function wholeMarkdown(text: string, width: number): string[] {
  const markdown = new StreamedMarkdown();
  return [...markdown.add(`${text}\n`, width), ...markdown.end(width)];
}
