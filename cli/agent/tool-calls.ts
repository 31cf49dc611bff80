import { messageOf } from '../base/errors.ts';
import type { Message, ModelCall } from '../models/model.ts';
import type { Access } from '../permissions/access.ts';
import type { ApprovalAnswer, ToolCall, ToolStatus } from '../protocol/content.ts';
import type { SessionEvent } from '../protocol/session.ts';
import type { Tool, ToolContext } from '../tools/tool.ts';

export interface CallPolicy {
  readonly tools: readonly Tool[];
  readonly context: ToolContext;
  readonly authorize: (call: ToolCall, access: Access) => Promise<ApprovalAnswer>;
  readonly emit: (event: SessionEvent) => void;
}

interface Outcome {
  readonly status: ToolStatus;
  readonly output: string;
}

const INTERRUPTED: Outcome = { status: 'failed', output: 'Not run: the user interrupted.' };
const MALFORMED: Outcome = {
  status: 'failed',
  output: 'Not run: the arguments were cut off or were not valid JSON. Send the call again, with less at once.',
};

async function attempt(call: ModelCall, { tools, context, authorize, emit }: CallPolicy): Promise<Outcome> {
  if (context.signal.aborted) return INTERRUPTED;
  if (call.malformed) return MALFORMED;
  const tool = tools.find(({ name }) => name === call.name);
  if (tool === undefined) {
    return {
      status: 'failed',
      output: `There is no tool "${call.name}". Use ${tools.map(({ name }) => name).join(', ')}.`,
    };
  }
  const prepared = await tool.prepare(call.input, context);
  context.signal.throwIfAborted();
  const answer = await authorize(call, prepared.access);
  if (!answer.allow) return { status: 'denied', output: `Not run: ${answer.reason ?? 'the user declined.'}` };
  if (context.signal.aborted) return INTERRUPTED;
  emit({ type: 'tool_started', call, summary: prepared.summary });
  const output = await prepared.run(answer);
  return { status: 'ok', output: typeof output === 'string' ? output : output.text };
}

async function runCall(call: ModelCall, policy: CallPolicy): Promise<Message> {
  const outcome = await attempt(call, policy).catch(
    (error: unknown): Outcome => ({ status: 'failed', output: `Error: ${messageOf(error)}` }),
  );
  policy.emit({ type: 'tool_finished', call, ...outcome });
  return { role: 'tool', callId: call.id, name: call.name, output: outcome.output };
}

/** Neighbouring reads run together. Anything else waits for what came before it, and holds back what follows. */
export async function runCalls(calls: readonly ModelCall[], policy: CallPolicy): Promise<Message[]> {
  const results: Promise<Message>[] = [];
  for (const call of calls) {
    const onlyReads = policy.tools.some((tool) => tool.name === call.name && tool.onlyReads);
    if (!onlyReads) await Promise.all(results);
    const result = runCall(call, policy);
    results.push(result);
    if (!onlyReads) await result;
  }
  return Promise.all(results);
}
