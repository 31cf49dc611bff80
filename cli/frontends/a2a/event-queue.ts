export class QueueEmpty extends Error {}
export class QueueShutDown extends Error {}

interface Consumer<Event> {
  readonly resolve: (event: Event) => void;
  readonly reject: (error: Error) => void;
}

/** A bounded first-in, first-out queue between a task and a consumer. Each further consumer takes a tap. */
export class EventQueue<Event> {
  private readonly events: Event[] = [];
  /** Events that wait for room, each with the function that releases its producer. */
  private readonly blocked: { readonly event: Event; readonly release: () => void }[] = [];
  private readonly consumers: Consumer<Event>[] = [];
  private readonly children = new Set<EventQueue<Event>>();
  private readonly closers: (() => void)[] = [];
  private parent: EventQueue<Event> | undefined;
  /** Dequeued, and not yet marked done. */
  private inHand = 0;
  private state: 'open' | 'closing' | 'abandoned' = 'open';

  constructor(private readonly maxQueueSize = 1024) {
    if (!(maxQueueSize >= 1)) throw new RangeError('maxQueueSize must be at least 1.');
  }

  /** How many events have been offered and not yet dequeued. */
  get backlog(): number {
    return this.events.length + this.blocked.length;
  }

  /** The event takes its place in every queue at once, so a full tap delays the producer and no other consumer. */
  async enqueueEvent(event: Event): Promise<void> {
    if (this.isClosed()) return;
    await Promise.all([this.put(event), ...[...this.children].map((child) => child.enqueueEvent(event))]);
  }

  async dequeueEvent(noWait = false): Promise<Event> {
    if (this.events.length === 0) {
      if (this.isClosed()) throw new QueueShutDown('The queue is closed.');
      if (noWait) throw new QueueEmpty('The queue is empty.');
      return new Promise((resolve, reject) => this.consumers.push({ resolve, reject }));
    }
    const event = this.events.shift() as Event;
    const next = this.blocked.shift();
    if (next !== undefined) this.events.push(next.event);
    next?.release();
    this.inHand++;
    return event;
  }

  taskDone(): void {
    if (this.inHand === 0) throw new RangeError('taskDone was called more often than dequeueEvent.');
    this.inHand--;
    this.settle();
  }

  tap(): EventQueue<Event> {
    const child = new EventQueue<Event>(this.maxQueueSize);
    if (this.isClosed()) child.state = 'closing';
    else this.children.add(child);
    child.parent = this;
    return child;
  }

  async close(immediate = false): Promise<void> {
    if (immediate) this.clearEvents(false);
    if (this.state !== 'abandoned') this.state = immediate ? 'abandoned' : 'closing';
    for (const { reject } of this.consumers.splice(0)) reject(new QueueShutDown('The queue is closed.'));
    const drained = new Promise<void>((resolve) => this.closers.push(resolve));
    this.settle();
    await Promise.all([drained, ...[...this.children].map((child) => child.close(immediate))]);
    this.parent?.children.delete(this);
  }

  clearEvents(clearChildQueues = true): void {
    this.events.length = 0;
    for (const { release } of this.blocked.splice(0)) release();
    if (clearChildQueues) for (const child of this.children) child.clearEvents();
    this.settle();
  }

  isClosed(): boolean {
    return this.state !== 'open';
  }

  /** Dequeues until the queue shuts down. An event is done when the loop's body has handled it. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Event, void> {
    for (;;) {
      const next = await this.dequeueEvent().then(
        (event) => ({ event }),
        () => undefined,
      );
      if (next === undefined) return;
      try {
        yield next.event;
      } finally {
        this.taskDone();
      }
    }
  }

  private async put(event: Event): Promise<void> {
    const consumer = this.consumers.shift();
    if (consumer !== undefined) {
      this.inHand++;
      consumer.resolve(event);
    } else if (this.events.length < this.maxQueueSize) this.events.push(event);
    else await new Promise<void>((release) => this.blocked.push({ event, release }));
  }

  private settle(): void {
    if (this.state === 'abandoned' || this.backlog + this.inHand === 0)
      for (const resolve of this.closers.splice(0)) resolve();
  }
}
