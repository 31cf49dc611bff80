import type { Writable } from 'node:stream';
import { frameOf, type Replacer, Subscriber } from './subscriber.ts';

const MAX_SUBSCRIBERS = 64;

interface Subscription {
  /** Without one, only live events are sent. */
  readonly lastEventId: number | undefined;
  readonly maxQueued: number;
}

/** A session's events: numbered, serialized once, kept for replay and sent to every subscriber. */
export class EventRing {
  private readonly frames: string[] = [];
  private readonly subscribers = new Set<Subscriber>();
  private lastId = 0;

  constructor(
    private readonly size: number,
    private readonly replacer?: Replacer,
  ) {}

  publish(type: string, data: unknown, originatorClientId?: string): void {
    const frame = frameOf({ id: this.lastId + 1, type, data, originatorClientId }, this.replacer);
    this.frames[this.lastId++ % this.size] = frame;
    for (const subscriber of this.subscribers) subscriber.add(frame);
  }

  /** The replay is taken and the subscriber added in one step, so no event falls between the two. */
  subscribe(sink: Writable, { lastEventId = this.lastId, maxQueued }: Subscription): void {
    if (this.subscribers.size >= MAX_SUBSCRIBERS) {
      const error = `This session has ${MAX_SUBSCRIBERS} subscribers, which is the limit. Close one and try again.`;
      sink.end(frameOf({ type: 'stream_error', data: { error } }));
      return;
    }
    const after = Math.min(Math.max(lastEventId, this.lastId - this.size), this.lastId);
    const replay = Array.from({ length: this.lastId - after }, (_, n) => this.frames[(after + n) % this.size] ?? '');
    const subscriber: Subscriber = new Subscriber(sink, replay, after, maxQueued, () =>
      this.subscribers.delete(subscriber),
    );
    this.subscribers.add(subscriber);
  }

  close(): void {
    for (const subscriber of this.subscribers) subscriber.finish();
  }
}
