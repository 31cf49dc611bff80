import type { Readable } from 'node:stream';
import { codeOf, UserError } from '../../../base/errors.ts';

const NEWLINE = 0x0a;

/** A stream's lines, split at LF alone: `readline` also splits at U+2028, which JSON may hold. Destroying the stream ends them. */
export async function* linesOf(stream: Readable, longestBytes: number): AsyncGenerator<string> {
  let parts: Buffer[] = [];
  let size = 0;
  try {
    for await (let chunk of stream as AsyncIterable<Buffer>) {
      for (let end = chunk.indexOf(NEWLINE); end !== -1; end = chunk.indexOf(NEWLINE)) {
        yield Buffer.concat([...parts, chunk.subarray(0, end)]).toString();
        [parts, size, chunk] = [[], 0, chunk.subarray(end + 1)];
      }
      parts.push(chunk);
      size += chunk.length;
      if (size > longestBytes)
        throw new UserError(`A line of input is over ${longestBytes / 1024 ** 2} MB. Send less at once.`);
    }
  } catch (error) {
    if (codeOf(error) !== 'ERR_STREAM_PREMATURE_CLOSE') throw error;
    return;
  }
  if (size > 0) yield Buffer.concat(parts).toString();
}
