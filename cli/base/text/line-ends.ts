export const toLf = (text: string): string => text.replaceAll('\r\n', '\n');

/** `text` with CRLF if the first line end of `sample` is one; otherwise as it is. */
export function withLineEndsOf(sample: string, text: string): string {
  return sample[sample.indexOf('\n') - 1] === '\r' ? toLf(text).replaceAll('\n', '\r\n') : text;
}
