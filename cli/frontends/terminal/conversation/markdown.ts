import { Markdown, type MarkdownTheme } from '@earendil-works/pi-tui';
import { plainText } from '../../../base/text/terminal.ts';
import { theme } from '../appearance/theme.ts';
import { hasCjk } from './line-breaks.ts';
import { unstyled, wrapReportRow, wrapStyled } from './lines.ts';

/** Stands for a code block's fence, which is left out. Outside text cannot hold it. */
const FENCE = '\0';
/** Counts as a letter, takes no room, and is left out too. */
const FILLER = '\x01';
/** The bars of a quote and the marks of a list, as the library draws them. */
const MARGIN = /^(?:(?:\p{Cc}\[[\d;]*m)*(?:│|-|\d+\.) )*/u;

/** CommonMark wants a space beside a bold phrase that ends in punctuation, and Chinese and Japanese have none. */
function withBoldPhrases(markdown: string): string {
  if (!hasCjk(markdown)) return markdown;
  return markdown.replace(/\*\*([^*\s](?:[^*\n]*[^*\s])?)\*\*/g, `**${FILLER}$1${FILLER}**`);
}

function markdownTheme(width: number): MarkdownTheme {
  const { accent, bold, code, dim, italic, underline } = theme;
  return {
    heading: accent,
    link: accent,
    linkUrl: dim,
    code,
    codeBlock: unstyled,
    highlightCode: (text) => text.split('\n').flatMap((row) => wrapReportRow(row, width)),
    codeBlockBorder: () => FENCE,
    codeBlockIndent: '',
    quote: dim,
    quoteBorder: dim,
    hr: dim,
    listBullet: dim,
    bold,
    italic,
    underline,
    strikethrough: (text) => dim(`~~${text}~~`),
  };
}

function rendered(markdown: string, width: number): string[] {
  const lines = new Markdown(withBoldPhrases(plainText(markdown)), 0, 0, markdownTheme(width)).render(
    Math.max(width, 2),
  );
  return lines.map((line) => line.replaceAll(FILLER, '').trimEnd()).filter((line) => line !== FENCE);
}

function wrapInsideMargin(row: string, width: number): string[] {
  const margin = MARGIN.exec(row)?.[0] ?? '';
  const below = plainText(margin).replace(/[^│]/g, ' ');
  const rows = wrapStyled(row.slice(margin.length), width - below.length);
  return rows.map((each, index) => (index === 0 ? margin : below.replace(/│/g, theme.dim)) + each);
}

export function markdownLines(markdown: string, width: number): string[] {
  // A rule and a table need the true width. A line of prose is drawn on one row, and wrapped here.
  if (markdown.includes('\n') || /^[-*_\s]*$/.test(markdown)) return rendered(markdown, width);
  return rendered(markdown, width + 4 * markdown.length).flatMap((row) => wrapInsideMargin(row, width));
}
