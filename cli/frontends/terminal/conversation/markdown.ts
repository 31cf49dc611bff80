import { Markdown, type MarkdownTheme } from '@earendil-works/pi-tui';
import { plainText } from '../../../base/terminal-text.ts';
import { theme } from '../look/theme.ts';

function markdownTheme(): MarkdownTheme {
  const { accent, bold, code, dim, italic, underline } = theme;
  const asItIs = (text: string): string => text;
  return {
    heading: accent,
    link: accent,
    linkUrl: dim,
    code,
    codeBlock: asItIs,
    codeBlockBorder: dim,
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
  return new Markdown(plainText(markdown), 0, 0, markdownTheme()).render(width).map((line) => line.trimEnd());
}
