/** A code block whose fence is longer than any run of backticks in the text. */
export function fenced(text: string, language = ''): string {
  const longest = (text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 2);
  const fence = '`'.repeat(longest + 1);
  return `${fence}${language}\n${text}\n${fence}`;
}

/** Chinese and Japanese characters take two cells. */
const cellsIn = (text: string): number => text.replace(/[\u3000-\u9fff\uff01-\uff60]/g, '  ').length;

/** Rows of a label and its value, lined up in a code block, which reads well in every front end. */
export function labelled(rows: readonly (readonly [string, string])[]): string {
  const width = Math.max(...rows.map(([label]) => cellsIn(label)));
  const padded = (label: string): string => label + ' '.repeat(width - cellsIn(label));
  return fenced(rows.map(([label, value]) => `${padded(label)}  ${value}`.trimEnd()).join('\n'), 'text');
}
