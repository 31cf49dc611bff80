import { randomUUID } from 'node:crypto';
import { Message, type StreamResponse, type Task, TaskState, type TaskStatus } from '@a2a-js/sdk';
import type { JsonObject } from '../../base/json.ts';
import { EventQueue } from './event-queue.ts';
import { type EventKind, EXTENSION, type ToolCallUpdate } from './extension.ts';

const MAX_HISTORY = 1000;
/** A turn cannot be paused, so a subscriber that is this many events behind is dropped. */
const MAX_BACKLOG = 20_000;

const FINISHED = [TaskState.TASK_STATE_COMPLETED, TaskState.TASK_STATE_FAILED, TaskState.TASK_STATE_CANCELED];

export type Events = AsyncGenerator<StreamResponse, void, undefined>;

/** Whether a stream ends with this event. */
export function isFinal({ payload }: StreamResponse): boolean {
  const state = payload?.$case === 'statusUpdate' ? payload.value.status?.state : undefined;
  return state !== undefined && [...FINISHED, TaskState.TASK_STATE_INPUT_REQUIRED].includes(state);
}

async function* untilFinal(tap: EventQueue<StreamResponse>, signal: AbortSignal): Events {
  try {
    for await (const event of tap) {
      yield event;
      if (isFinal(event)) return;
    }
    if (!signal.aborted) throw new Error('The stream fell too far behind its task. Subscribe to it again.');
  } finally {
    void tap.close(true);
  }
}

/** A task as its clients see it: its status, its history and its events. */
export class TaskRecord {
  readonly id = randomUUID();
  readonly queue = new EventQueue<StreamResponse>();
  model = '';
  private readonly taps = new Set<EventQueue<StreamResponse>>();
  /** By message or call id. A call keeps only its latest update, and streamed text is joined. */
  private readonly history = new Map<string, Message>();
  private draft: { readonly id: string; text: string } | undefined;
  private status: TaskStatus = { state: TaskState.TASK_STATE_SUBMITTED, message: undefined, timestamp: undefined };
  private metadata: JsonObject | undefined;

  constructor(readonly contextId: string) {}

  get state(): TaskState {
    return this.status.state;
  }

  get isFinished(): boolean {
    return FINISHED.includes(this.state);
  }

  snapshot(historyLength = MAX_HISTORY): Task {
    const { id, contextId, status, metadata } = this;
    const history = historyLength > 0 ? [...this.history.values()].slice(-historyLength) : [];
    return { id, contextId, status, history, artifacts: [], metadata };
  }

  /** The events from this moment to the next final one. */
  follow(signal: AbortSignal): Events {
    const tap = this.queue.tap();
    this.taps.add(tap);
    if (signal.aborted) void tap.close(true);
    signal.addEventListener('abort', () => tap.close(true), { once: true });
    return untilFinal(tap, signal);
  }

  receive(message: Message): void {
    this.draft = undefined;
    this.remember(randomUUID(), { ...message, taskId: this.id, contextId: this.contextId });
  }

  submit(): void {
    this.status = { state: TaskState.TASK_STATE_SUBMITTED, message: undefined, timestamp: new Date().toISOString() };
    this.metadata = undefined;
  }

  /** `summary` is for those who read the task and not its stream, which has carried the same already. */
  changeState(state: TaskState, summary: readonly JsonObject[] = [], error?: string): void {
    this.metadata = error === undefined ? undefined : this.metadataOf('STATE_CHANGE', error);
    this.publish('STATE_CHANGE', state, error === undefined ? undefined : this.messageOf([{ text: error }]), error);
    if (summary.length > 0) this.status = { ...this.status, message: this.messageOf(summary) };
  }

  addText(text: string): void {
    this.draft ??= { id: randomUUID(), text: '' };
    this.draft.text += text;
    this.remember(this.draft.id, this.messageOf([{ text: this.draft.text }], this.draft.id));
    this.publish('TEXT_CONTENT', this.state, this.messageOf([{ text }]));
  }

  /** Later text starts a new message. Text that a retry has made void leaves the history. */
  endText(isVoid = false): void {
    if (isVoid && this.draft) this.history.delete(this.draft.id);
    this.draft = undefined;
  }

  addThought(subject: string, description: string): void {
    this.publish('THOUGHT', this.state, this.messageOf([{ data: { subject, description } }]));
  }

  updateCall(call: ToolCallUpdate): void {
    const message = this.messageOf([{ data: call }]);
    this.remember(call.tool_call_id, message);
    this.publish('TOOL_CALL_UPDATE', this.state, message);
  }

  private messageOf(parts: readonly JsonObject[], messageId: string = randomUUID()): Message {
    return Message.fromJSON({ messageId, taskId: this.id, contextId: this.contextId, role: 'ROLE_AGENT', parts });
  }

  private metadataOf(kind: EventKind, error?: string): JsonObject {
    return { [EXTENSION]: { kind, model: this.model, error } };
  }

  private remember(key: string, message: Message): void {
    this.history.set(key, message);
    const [oldest = ''] = this.history.keys();
    if (this.history.size > MAX_HISTORY) this.history.delete(oldest);
  }

  private publish(kind: EventKind, state: TaskState, message: Message | undefined, error?: string): void {
    const status = { state, message, timestamp: new Date().toISOString() };
    const value = { taskId: this.id, contextId: this.contextId, status, metadata: this.metadataOf(kind, error) };
    this.status = status;
    void this.queue.enqueueEvent({ payload: { $case: 'statusUpdate', value } });
    for (const tap of this.taps) {
      if (tap.backlog > MAX_BACKLOG) void tap.close(true);
      if (tap.isClosed()) this.taps.delete(tap);
    }
  }
}
