import { structuredPatch } from 'diff';
import { t } from '../../../base/text/translate.ts';
import type { Todo, ToolDisplay } from '../../../protocol/content.ts';
import { theme } from '../appearance/theme.ts';
import { marked, revealed, unstyled, wrapped } from './lines.ts';
import { wholeMarkdown } from './streamed-markdown.ts';

const DIFF_TIME_MS = 500;

interface Hunk {
  readonly oldStart: number;
  readonly newStart: number;
  readonly lines: readonly string[];
}

function hunksOf(before: string, after: string): readonly Hunk[] {
  const patch = structuredPatch('', '', before, after, '', '', { context: 3, timeout: DIFF_TIME_MS });
  const all = (sign: string, text: string): string[] => (text ? text.split('\n').map((line) => sign + line) : []);
  return patch?.hunks ?? [{ oldStart: 1, newStart: 1, lines: [...all('-', before), ...all('+', after)] }];
}

function diffLines(before: string, after: string, width: number): string[] {
  const hunks = hunksOf(before, after);
  const digits = String(
    Math.max(0, ...hunks.slice(-1).map((hunk) => Math.max(hunk.oldStart, hunk.newStart) + hunk.lines.length)),
  ).length;
  return hunks.flatMap(({ oldStart, newStart, lines }, index) => {
    let [oldLine, newLine] = [oldStart, newStart];
    const rows = lines.flatMap((line) => {
      const sign = line.charAt(0);
      if (sign === '\\') return [];
      const number = String(sign === '-' ? oldLine : newLine);
      if (sign !== '+') oldLine++;
      if (sign !== '-') newLine++;
      const style = sign === '+' ? theme.added : sign === '-' ? theme.removed : unstyled;
      return wrapped(revealed(line.slice(1).replace(/\r$/, '')), width - digits - 3).map(
        (row, part) => `${theme.dim((part === 0 ? number : '').padStart(digits))} ${style(`${sign} ${row}`)}`,
      );
    });
    return index === 0 ? rows : [theme.dim('⋮'.padStart(digits)), ...rows];
  });
}

function todoLines({ content, status }: Todo, width: number): string[] {
  if (status === 'completed') return marked(theme.success('✓'), wrapped(content, width - 2, theme.dim));
  if (status === 'in_progress') return marked(theme.accent('▸'), wrapped(content, width - 2, theme.bold));
  return marked(theme.dim('○'), wrapped(content, width - 2));
}

export function displayLines(display: ToolDisplay, width: number): string[] {
  switch (display.kind) {
    case 'diff': {
      const lines = diffLines(display.before ?? '', display.after, width);
      return lines.length > 0 ? lines : [theme.dim(t('No lines change.'))];
    }
    case 'todos':
      return display.todos.flatMap((todo) => todoLines(todo, width));
    case 'plan':
      return wholeMarkdown(display.plan, width);
    case 'questions':
      return [];
  }
}
