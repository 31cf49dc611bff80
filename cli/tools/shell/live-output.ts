import { StringDecoder } from 'node:string_decoder';
import { plainText } from '../../base/terminal-text.ts';

const INTERVAL_MS = 100;
const MAX_PIECE_BYTES = 4096;

/** Passes output on as it arrives, in at most ten small pieces a second. Of a flood, each piece is the newest part. */
export class LiveOutput {
  private readonly decoder = new StringDecoder('utf8');
  private waiting: Buffer = Buffer.alloc(0);
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly show: (text: string) => void) {}

  add(chunk: Buffer): void {
    this.waiting = Buffer.concat([this.waiting, chunk.subarray(-MAX_PIECE_BYTES)]).subarray(-MAX_PIECE_BYTES);
    this.timer ??= setTimeout(() => this.flush(), INTERVAL_MS);
  }

  flush(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    const text = plainText(this.decoder.write(this.waiting).replace(/\r(?!\n|$)/g, '\n'));
    this.waiting = Buffer.alloc(0);
    if (text !== '') this.show(text);
  }
}
