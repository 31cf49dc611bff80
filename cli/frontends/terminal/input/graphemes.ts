const segmenter = new Intl.Segmenter();
/** `Intl.Segmenter` takes time in the square of a text's length, so it only ever sees this much. */
const WINDOW = 128;

/** Where the character that starts at `index` ends. An emoji sequence, or a letter with its accents, is one. */
export function nextBoundary(text: string, index: number): number {
  if (index >= text.length) return text.length;
  if (text.charCodeAt(index) < 0x80 && !(text.charCodeAt(index + 1) >= 0x80)) return index + 1;
  return index + (segmenter.segment(text.slice(index, index + WINDOW)).containing(0)?.segment.length ?? 1);
}

export function previousBoundary(text: string, index: number): number {
  if (index <= 0) return 0;
  const start = Math.max(0, index - WINDOW);
  return start + (segmenter.segment(text.slice(start, index)).containing(index - start - 1)?.index ?? 0);
}
