import { plainLine } from './frame.ts';

/** Outside text as a code span, so that nothing in it is read as Markdown. */
export function inlineCode(text: string): string {
  const line = plainLine(text);
  const fence = '`'.repeat(Math.max(0, ...(line.match(/`+/g) ?? []).map((run) => run.length)) + 1);
  return fence.length === 1 ? `\`${line}\`` : `${fence} ${line} ${fence}`;
}
