import { plainText } from '../../base/terminal-text.ts';
import { capLine, MAX_RESULT_BYTES } from '../limits.ts';

/** Failures are reported at the end, so the tail gets the larger share. */
const HEAD_BYTES = MAX_RESULT_BYTES / 3;
const TAIL_BYTES = MAX_RESULT_BYTES - HEAD_BYTES;

/** Progress bars redraw one line with carriage returns; only its last state matters. */
function tidy(bytes: Buffer): string {
  const lines = bytes.toString().split('\n');
  return lines.map((line) => capLine(plainText(line.split('\r').findLast(Boolean) ?? ''))).join('\n');
}

/** Keeps the start and the end of a stream of any length. */
export class HeadAndTail {
  private head: Buffer = Buffer.alloc(0);
  private tail: Buffer = Buffer.alloc(0);
  private total = 0;

  add(chunk: Buffer): void {
    const room = HEAD_BYTES - this.head.length;
    if (room > 0) this.head = Buffer.concat([this.head, chunk.subarray(0, room)]);
    const rest = chunk.subarray(room);
    this.tail = (rest.length >= TAIL_BYTES ? rest : Buffer.concat([this.tail, rest])).subarray(-TAIL_BYTES);
    this.total += chunk.length;
  }

  text(): string {
    const skipped = this.total - this.head.length - this.tail.length;
    if (skipped === 0) return tidy(Buffer.concat([this.head, this.tail])).trimEnd();
    const gap = `[${skipped} bytes left out. To see them, send the output to a file and search it.]`;
    return `${tidy(this.head)}\n${gap}\n${tidy(this.tail)}`.trimEnd();
  }
}
