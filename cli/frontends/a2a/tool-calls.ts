import { randomUUID } from 'node:crypto';
import { RequestMalformedError } from '@a2a-js/sdk/errors';
import type { CallInfo, ToolKind } from '../../protocol/content.ts';
import type { ApprovalRequest, EventOf, SessionCommand, SessionEvent } from '../../protocol/session.ts';
import type { SessionState } from '../../protocol/state.ts';
import { answerOf, detailsOf, fileDiff, optionsOf } from './confirmations.ts';
import type { ToolCallUpdate } from './extension.ts';
import { type Incoming, quoted } from './incoming.ts';

/** Each update repeats it, so only the end of a longer output is kept. */
const MAX_LIVE_CHARACTERS = 64 * 1024;

type Change = Pick<ToolCallUpdate, 'status'> & Partial<ToolCallUpdate>;

interface OpenCall {
  readonly kind: ToolKind;
  latest: ToolCallUpdate;
  request?: ApprovalRequest;
  answer?: 'allowed' | 'declined';
  hasStarted?: true;
}

function outcomeOf({ call, status, output, display }: EventOf<'tool_finished'>): Change {
  if (status !== 'ok') {
    const failure = call.mcp ? 'mcp_tool_error' : 'tool_error';
    return { status: 'FAILED', error: { message: output, type: status === 'denied' ? 'permission_denied' : failure } };
  }
  if (display?.kind === 'diff') return { status: 'SUCCEEDED', output: { diff: fileDiff(display) } };
  if (display?.kind === 'todos') return { status: 'SUCCEEDED', output: { structured_data: { todos: display.todos } } };
  return { status: 'SUCCEEDED', output: { text: output } };
}

/** Follows the calls of one task through their life cycle, and publishes the whole call at each step. */
export class ToolCalls {
  private readonly open = new Map<string, OpenCall>();
  /** Calls that were just answered. Their outcome is shown before the client is asked about the others. */
  private readonly settling = new Set<OpenCall>();

  constructor(private readonly publish: (call: ToolCallUpdate) => void) {}

  unanswered(): ToolCallUpdate[] {
    return [...this.open.values()].filter(({ request }) => request).map(({ latest }) => latest);
  }

  get needsInput(): boolean {
    return this.settling.size === 0 && this.unanswered().length > 0;
  }

  /** Throws unless every confirmation is good. */
  answersTo({ confirmations, texts }: Incoming): SessionCommand[] {
    return confirmations.map((confirmation) => {
      const id = confirmation.toolCallId;
      const request = [...this.open.values()].find(({ latest }) => latest.tool_call_id === id)?.request;
      if (request === undefined) throw new RequestMalformedError(`No call ${quoted(id)} awaits a confirmation here.`);
      return { type: 'answer', requestId: request.requestId, answer: answerOf(confirmation, request, texts) };
    });
  }

  handle(event: SessionEvent, state: () => SessionState, isInterrupted: boolean): void {
    const keyOf = (id: string): string => `${event.parentCallId ?? ''}/${id}`;
    if (event.type === 'approval_requested') {
      const open = this.find(keyOf(event.call.id), event.call);
      open.request = event;
      this.settling.clear();
      this.change(open, {
        status: 'PENDING',
        description: event.call.summary,
        input_parameters: event.call.input,
        confirmation_request: { options: optionsOf(event), ...detailsOf(event, state()) },
      });
    } else if (event.type === 'approval_resolved') this.resolve(event);
    else if (event.type === 'tool_started') {
      const open = this.announce(keyOf(event.call.id), event.call, event.call.summary);
      open.hasStarted = true;
      this.change(open, { status: 'EXECUTING', input_parameters: event.call.input });
    } else if (event.type === 'tool_output') {
      const open = this.open.get(keyOf(event.callId));
      if (open?.latest.status !== 'EXECUTING') return;
      const output = (open.latest.live_content ?? '') + event.text;
      const live_content = output.slice(-MAX_LIVE_CHARACTERS).replace(/^[\udc00-\udfff]/, '');
      this.change(open, { status: 'EXECUTING', live_content });
    } else if (event.type === 'tool_finished') {
      const key = keyOf(event.call.id);
      const isCancelled = this.announce(key, event.call).answer === 'declined' || isInterrupted;
      // A change that reached the disk is reported, even if the interrupt came as it was made.
      this.finish(key, isCancelled && event.display?.kind !== 'diff' ? { status: 'CANCELLED' } : outcomeOf(event));
    } else if (event.type === 'turn_ended' && event.parentCallId === undefined)
      for (const key of this.open.keys()) this.finish(key, { status: 'CANCELLED' });
  }

  private resolve({ requestId, allowed }: EventOf<'approval_resolved'>): void {
    const [key, open] = [...this.open].find(([, { request }]) => request?.requestId === requestId) ?? [];
    if (key === undefined || open === undefined) return;
    open.request = undefined;
    open.answer = allowed ? 'allowed' : 'declined';
    this.settling.add(open);
    // A command's question is no tool, so no event will start or finish it.
    const isQuestion = open.kind === 'confirmation';
    if (allowed && (open.hasStarted || isQuestion)) this.change(open, { status: 'EXECUTING' });
    if (isQuestion)
      this.finish(key, allowed ? { status: 'SUCCEEDED', output: { text: 'Confirmed.' } } : { status: 'CANCELLED' });
  }

  private find(key: string, { name, input, kind }: CallInfo): OpenCall {
    const open = this.open.get(key) ?? {
      kind,
      latest: { tool_call_id: randomUUID(), status: 'PENDING', tool_name: name, input_parameters: input },
    };
    this.open.set(key, open);
    return open;
  }

  /** `PENDING` comes first, even for a call that needs no approval. */
  private announce(key: string, call: CallInfo, description?: string): OpenCall {
    const isNew = !this.open.has(key);
    const open = this.find(key, call);
    if (isNew) this.change(open, { status: 'PENDING', description });
    return open;
  }

  private finish(key: string, outcome: Change): void {
    const open = this.open.get(key);
    if (open === undefined) return;
    this.open.delete(key);
    this.settling.delete(open);
    this.change(open, outcome);
  }

  private change(open: OpenCall, change: Change): void {
    open.latest = { ...open.latest, confirmation_request: undefined, ...change };
    this.publish(open.latest);
  }
}
