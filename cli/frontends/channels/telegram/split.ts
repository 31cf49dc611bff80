import { cutText } from '../../../base/terminal-text.ts';

/** Parts of at most `limit` UTF-16 units that join to the text, each ending at the best break in its second half. */
export function splitText(text: string, limit: number): string[] {
  const parts: string[] = [];
  let rest = text;
  while (rest.length > limit) {
    const most = cutText(rest, limit);
    const ends = ['\n\n', '\n', ' '].map((mark) => most.lastIndexOf(mark) + mark.length);
    const end = ends.find((each) => each > limit / 2) ?? most.length;
    parts.push(rest.slice(0, end));
    rest = rest.slice(end);
  }
  return [...parts, rest];
}
