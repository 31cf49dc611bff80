import type { Writable } from 'node:stream';

interface Envelope {
  /** Absent on notices to one subscriber, so that they do not move its cursor. */
  readonly id?: number;
  readonly type: string;
  readonly data: unknown;
  readonly originatorClientId?: string | undefined;
}

export type Replacer = (key: string, value: unknown) => unknown;

const HEARTBEAT_FRAME = ': heartbeat\n\n';

/** JSON holds no raw line end, so `data:` is always one line. */
export function frameOf({ id, type, data, originatorClientId }: Envelope, replacer?: Replacer): string {
  const json = JSON.stringify({ id, v: 1, type, data, originatorClientId }, replacer);
  return `${id === undefined ? '' : `id: ${id}\n`}event: ${type}\ndata: ${json}\n\n`;
}

const WARN_AT = 0.75;
const REARM_UNDER = 0.375;
const BATCH_CHARACTERS = 32 * 1024;
const HEARTBEAT_MS = 15_000;
/** How long a stream that has ended may hold its connection without reading the rest. */
const LINGER_MS = 60_000;

/** One reader of a session's events. Nothing here waits, so a slow reader delays no other. */
export class Subscriber {
  private replayLeft: number;
  private isBlocked = false;
  private isFlushDue = false;
  private isWarned = false;
  private hasEnded = false;
  private timer = setInterval(() => this.isBlocked || this.write(HEARTBEAT_FRAME), HEARTBEAT_MS).unref();

  /** `waiting` starts as the frames to replay, whose ids follow `lastSentId`. */
  constructor(
    private readonly sink: Writable,
    private waiting: string[],
    private lastSentId: number,
    private readonly maxQueued: number,
    private readonly onGone: () => void,
  ) {
    this.replayLeft = waiting.length;
    sink.on('drain', () => {
      this.isBlocked = false;
      this.flush();
    });
    sink.on('error', () => sink.destroy());
    sink.on('close', () => this.leave());
    this.flushSoon();
  }

  private get backlog(): number {
    return this.waiting.length - this.replayLeft;
  }

  add(frame: string): void {
    this.waiting.push(frame);
    // A burst within one tick is no fault of the reader's, so only a full connection is judged.
    if (this.isBlocked) this.judgeBacklog();
    else this.flushSoon();
  }

  /** Sends what is waiting, and ends the stream. */
  finish(): void {
    this.end(this.waiting.join(''));
  }

  private judgeBacklog(): void {
    const { backlog: queueSize, maxQueued } = this;
    if (!this.isWarned && queueSize >= maxQueued * WARN_AT) {
      this.isWarned = true;
      const lastEventId = this.lastSentId + this.waiting.length;
      this.write(frameOf({ type: 'slow_client_warning', data: { queueSize, maxQueued, lastEventId } }));
    }
    if (queueSize <= maxQueued) return;
    this.end(frameOf({ type: 'client_evicted', data: { reason: 'queue_overflow', droppedAfter: this.lastSentId } }));
  }

  private flushSoon(): void {
    if (this.isFlushDue) return;
    this.isFlushDue = true;
    process.nextTick(() => {
      this.isFlushDue = false;
      this.flush();
    });
  }

  private flush(): void {
    while (!this.isBlocked && this.waiting.length > 0) {
      let [batch, count] = ['', 0];
      while (count < this.waiting.length && batch.length < BATCH_CHARACTERS) batch += this.waiting[count++];
      this.waiting.splice(0, count);
      this.lastSentId += count;
      this.replayLeft = Math.max(0, this.replayLeft - count);
      this.write(batch);
    }
    if (this.backlog < this.maxQueued * REARM_UNDER) this.isWarned = false;
  }

  private write(text: string): void {
    if (!this.sink.write(text)) this.isBlocked = true;
  }

  private end(lastFrames: string): void {
    if (this.hasEnded) return;
    this.leave();
    this.timer = setTimeout(() => this.sink.destroy(), LINGER_MS).unref();
    this.sink.end(lastFrames);
  }

  private leave(): void {
    clearTimeout(this.timer);
    this.hasEnded = true;
    this.waiting = [];
    this.onGone();
  }
}
