import { Readable } from 'node:stream';
import { type Dispatcher, request } from 'undici';
import { UserError } from '../../cli/base/errors.ts';
import { likeCurl } from '../../cli/setup/sources/request.ts';

const PIECE_BYTES = 16 * 1024;
/** When the last piece has left, buffers on the way may still hold megabytes, and the server has yet to store them. */
const ANSWER_FACTOR = 10;

/** An upload of any length, which only a stall ends. The usual limit counts from the start of the request. */
export function sendBytes(
  url: string,
  method: Dispatcher.HttpMethod,
  headers: Record<string, string>,
  bytes: Buffer,
): Promise<Dispatcher.ResponseData> {
  return likeCurl(async (dispatcher) => {
    // `likeCurl` has checked this variable.
    const stallSeconds = Number(process.env.QWEN_INSTALL_STALL_SECONDS || 30);
    const stall = new AbortController();
    let timer: NodeJS.Timeout | undefined;
    let hasEnded = false;
    function allow(seconds: number): void {
      clearTimeout(timer);
      const giveUp = (): void => stall.abort(new UserError(`the upload stalled for ${seconds} s`));
      if (!hasEnded) timer = setTimeout(giveUp, Math.min(seconds * 1000, 2 ** 31 - 1));
    }
    // The next piece is asked for only when the connection has taken the last.
    function* pieces(): Generator<Buffer> {
      for (let start = 0; start < bytes.length; start += PIECE_BYTES) {
        allow(stallSeconds);
        yield bytes.subarray(start, start + PIECE_BYTES);
      }
      allow(stallSeconds * ANSWER_FACTOR);
    }
    try {
      return await request(url, {
        method,
        headers: { ...headers, 'content-length': String(bytes.length) },
        body: Readable.from(pieces(), { objectMode: false }),
        headersTimeout: 0,
        signal: stall.signal,
        dispatcher,
      });
    } finally {
      hasEnded = true;
      clearTimeout(timer);
    }
  });
}
