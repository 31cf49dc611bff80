import type { Emit, SessionEvent } from '../../protocol/session.ts';

/** Sends events to subscribers. What happens before the first one arrives is kept for it. */
export class Broadcast {
  private readonly listeners: Set<Emit>;
  private early: SessionEvent[] | undefined = [];

  /** `own` hears every event first, and does not count as a subscriber. */
  constructor(own: Emit) {
    this.listeners = new Set([own]);
  }

  readonly emit: Emit = (event) => {
    this.early?.push(event);
    for (const listener of this.listeners) listener(event);
  };

  readonly warn = (text: string): void => this.emit({ type: 'notice', text });

  subscribe(listener: Emit): () => void {
    const early = this.early ?? [];
    this.early = undefined;
    this.listeners.add(listener);
    for (const event of early) listener(event);
    return () => this.listeners.delete(listener);
  }
}
