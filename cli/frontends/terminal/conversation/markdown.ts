import { Markdown, type MarkdownTheme } from '@earendil-works/pi-tui';
import { plainText } from '../../../base/terminal-text.ts';
import { theme } from '../look/theme.ts';

/** Stands for a code block's fence, which is left out. Outside text cannot hold it. */
const FENCE = '\0';

function markdownTheme(): MarkdownTheme {
  const { accent, bold, code, dim, italic, underline } = theme;
  const asItIs = (text: string): string => text;
  return {
    heading: accent,
    link: accent,
    linkUrl: dim,
    code,
    codeBlock: asItIs,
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

export function markdownLines(markdown: string, width: number): string[] {
  const lines = new Markdown(plainText(markdown), 0, 0, markdownTheme()).render(Math.max(width, 2));
  return lines.map((line) => line.trimEnd()).filter((line) => line !== FENCE);
}
