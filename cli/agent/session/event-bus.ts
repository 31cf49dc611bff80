import type { Emit, SessionEvent } from '../../protocol/session.ts';

/** Sends events to subscribers. What happens before the first one arrives is kept for it. */
export class EventBus {
  /** The prompt whose turn is running. Every event repeats it. */
  promptId: string | undefined;
  private readonly listeners: Set<Emit>;
  private early: SessionEvent[] | undefined = [];

  /** `own` hears every event first, and does not count as a subscriber. */
  constructor(own: Emit) {
    this.listeners = new Set([own]);
  }

  readonly emit: Emit = (given) => {
    const event = this.promptId === undefined ? given : { promptId: this.promptId, ...given };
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
