import { cutText } from '../../base/text/terminal.ts';

const COMPARED_LENGTH = 300;
const MAX_COMPARED_LINES = 100_000;
const MAX_SHOWN_LINES = 30;

function trigramsOf(line: string): Set<string> {
  const text = ` ${line.slice(0, COMPARED_LENGTH).trim()} `;
  return new Set(Array.from({ length: text.length - 2 }, (_, at) => text.slice(at, at + 3)));
}

/** The numbered lines that are most like `wanted`, or nothing if none is. */
export function nearestLines(text: string, wanted: string): string {
  const lines = text.split(/\r?\n/, MAX_COMPARED_LINES);
  const wantedLines = wanted.trim().split('\n', MAX_SHOWN_LINES);
  const known = new Set(wantedLines.flatMap((line) => [...trigramsOf(line)]));
  const scores = lines.map((line) => {
    const trigrams = trigramsOf(line);
    return [...trigrams].filter((trigram) => known.has(trigram)).length ** 2 / (trigrams.size || 1);
  });
  let best = { score: 0, end: 0 };
  let score = 0;
  for (const [index, entering] of scores.entries()) {
    score += entering - (scores[index - wantedLines.length] ?? 0);
    if (score > best.score) best = { score, end: index + 1 };
  }
  if (best.score === 0) return '';
  const start = Math.max(0, best.end - wantedLines.length - 1);
  const shown = lines.slice(start, best.end + 1);
  return shown.map((line, index) => `${start + index + 1}:${cutText(line, COMPARED_LENGTH)}`).join('\n');
}
