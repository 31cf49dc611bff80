const SINGLE_QUOTES = /[‘’‚‛]/g;
const DOUBLE_QUOTES = /[“”„‟]/g;
const ANY_QUOTE = /['"‘’‚‛“”„‟]/g;

export const straightQuotes = (text: string): string => text.replace(SINGLE_QUOTES, "'").replace(DOUBLE_QUOTES, '"');

function sharedLength(a: string, b: string, at: (index: number) => number): number {
  let length = 0;
  while (length < Math.min(a.length, b.length) && a.at(at(length)) === b.at(at(length))) length++;
  return length;
}

/**
 * Gives `newText` the quotes that the file has where `oldText` had look-alikes. `found` is the file's text, with as
 * many quotes as `oldText`.
 */
export function withQuotesOf(found: string, oldText: string, newText: string): string {
  const real: readonly string[] = found.match(ANY_QUOTE) ?? [];
  const sent: readonly string[] = oldText.match(ANY_QUOTE) ?? [];
  const surplus = (newText.match(ANY_QUOTE)?.length ?? 0) - sent.length;
  const changeStart = sharedLength(oldText, newText, (index) => index);
  const changeEnd = newText.length - sharedLength(oldText, newText, (index) => -1 - index);
  // Curly quotes that stood for straight ones would break code.
  const wronglyCurled = new Set(sent.filter((quote, index) => real[index] === straightQuotes(quote)));
  let count = 0;
  return newText.replace(ANY_QUOTE, (quote, at: number) => {
    const index = count++;
    if (at < changeStart) return real[index] ?? quote;
    if (at >= changeEnd) return real[index - surplus] ?? quote;
    return wronglyCurled.has(quote) && !real.includes(quote) ? straightQuotes(quote) : quote;
  });
}
