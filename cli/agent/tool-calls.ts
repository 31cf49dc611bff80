import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../base/errors.ts';
import type { Message, ModelCall } from '../models/model.ts';
import type { Access } from '../permissions/access.ts';
import type { ToolCall, ToolStatus } from '../protocol/content.ts';
import type { Emit } from '../protocol/session.ts';
import type { Consent, PreparedCall, Tool, ToolContext, ToolOutput } from '../tools/tool.ts';
import { WITHDRAWN } from './approvals.ts';
import type { Gate } from './gate.ts';

export interface CallPolicy {
  readonly tools: readonly Tool[];
  readonly context: Omit<ToolContext, 'showOutput' | 'authorize'>;
  readonly gate: Gate;
  /** Runs first for each call, and says whether it is within the limit of calls. */
  readonly admit: () => boolean;
  readonly beforeRun: (access: Access) => Promise<void>;
  readonly remember: (result: Message) => void;
  readonly emit: Emit;
}

interface Outcome extends ToolOutput {
  readonly status: ToolStatus;
}

const failed = (text: string): Outcome => ({ status: 'failed', text });
const denied = (reason = 'the user declined.'): Outcome => ({ status: 'denied', text: `Not run: ${reason}` });

const STOPPED = failed('Not run: the turn was interrupted.');
const MALFORMED = failed(
  'Not run: the arguments were cut off or were not valid JSON. Send the call again, with less at once.',
);

/** What a tool may use while it serves one call. */
export function contextFor(
  call: ToolCall,
  { context, gate, emit }: Pick<CallPolicy, 'context' | 'gate' | 'emit'>,
): ToolContext {
  return {
    ...context,
    showOutput: (text) => emit({ type: 'tool_output', callId: call.id, text }),
    authorize: (access) => {
      const summary = 'url' in access ? access.url : 'path' in access ? access.path : call.name;
      return gate.authorize({ call, access, summary, emit, signal: context.signal });
    },
  };
}

async function run(call: ToolCall, prepared: PreparedCall, consent: Consent, policy: CallPolicy): Promise<Outcome> {
  if (policy.context.signal.aborted) return STOPPED;
  await policy.beforeRun(prepared.access);
  policy.emit({ type: 'tool_started', call, summary: prepared.summary });
  const output = await prepared.run(consent);
  return { status: 'ok', ...(typeof output === 'string' ? { text: output } : output) };
}

async function attempt(call: ModelCall, policy: CallPolicy): Promise<Outcome> {
  const { tools, gate, emit } = policy;
  const { signal } = policy.context;
  if (signal.aborted || !policy.admit()) return STOPPED;
  if (call.malformed) return MALFORMED;
  const tool = tools.find(({ name }) => name === call.name);
  if (tool === undefined)
    return failed(`There is no tool "${call.name}". Use ${tools.map(({ name }) => name).join(', ')}.`);
  const context = contextFor(call, policy);
  const prepared = await tool.prepare(call.input, context);
  const answer = await gate.authorize({ ...prepared, call, emit, signal });
  if (answer === WITHDRAWN) return STOPPED;
  if (!answer.allow) return denied(answer.reason);
  if (answer.input === undefined || isDeepStrictEqual(answer.input, call.input))
    return run(call, prepared, answer, policy);
  const replaced = await tool.prepare(answer.input, context);
  const refusal = await gate.refusal(call.name, replaced.access);
  return refusal === undefined ? run({ ...call, input: answer.input }, replaced, answer, policy) : denied(refusal);
}

async function runCall(call: ModelCall, policy: CallPolicy): Promise<{ call: ToolCall; output: string }> {
  const {
    status,
    text: output,
    images,
    display,
  } = await attempt(call, policy).catch((error: unknown) =>
    error === policy.context.signal.reason ? STOPPED : failed(`Error: ${messageOf(error)}`),
  );
  policy.remember({
    role: 'tool',
    callId: call.id,
    name: call.name,
    output,
    images,
    ...(status !== 'ok' && { isError: true }),
  });
  policy.emit({ type: 'tool_finished', call, status, output, display });
  return { call, output };
}

/** Neighbouring reads run together. Anything else waits for what came before it, and holds back what follows. */
export async function runCalls(
  calls: readonly ModelCall[],
  policy: CallPolicy,
): Promise<{ call: ToolCall; output: string }[]> {
  const results: ReturnType<typeof runCall>[] = [];
  for (const call of calls) {
    const onlyReads = policy.tools.some((tool) => tool.name === call.name && tool.onlyReads);
    if (!onlyReads) await Promise.all(results);
    const result = runCall(call, policy);
    results.push(result);
    if (!onlyReads) await result;
  }
  return Promise.all(results);
}
