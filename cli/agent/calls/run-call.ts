import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../../base/errors.ts';
import type { JsonObject } from '../../base/json.ts';
import type { Message, ModelCall } from '../../models/model.ts';
import type { Access } from '../../permissions/policy.ts';
import type { ToolCall, ToolStatus } from '../../protocol/content.ts';
import type { Consent, PreparedCall, Tool, ToolContext, ToolOutput } from '../../tools/tool.ts';
import { HookStop } from '../session/hooks.ts';
import type { Allowance, LimitError } from '../session/limits.ts';
import { WITHDRAWN } from './approvals.ts';
import { fitResult } from './fit-result.ts';
import type { Caller, Gate } from './permissions.ts';

export interface CallPolicy extends Caller {
  readonly tools: readonly Tool[];
  readonly toolContext: () => Omit<ToolContext, 'callId' | 'signal' | 'showOutput' | 'authorize'>;
  readonly gate: Gate;
  readonly allowance: Allowance;
  readonly beforeRun: (access: Access) => Promise<void>;
  readonly remember: (result: Message) => void;
}

interface CallResult {
  readonly call: ToolCall;
  readonly status: ToolStatus;
  readonly output: string;
}

interface Outcome extends ToolOutput {
  readonly status: ToolStatus;
  /** The arguments that it ran with, if an approval replaced them. */
  readonly input?: JsonObject;
}

const failed = (text: string): Outcome => ({ status: 'failed', text });
const denied = (reason = 'the user declined.'): Outcome => ({ status: 'denied', text: `Not run: ${reason}` });

const STOPPED = failed('Not run: the turn was interrupted.');
const MALFORMED = failed(
  'Not run: the arguments were cut off or were not valid JSON. Send the call again, with less at once.',
);
const ALIASES = new Map([['task', 'agent']]);

/** Subagents run side by side, and two edits of one file must not both start from its old text. */
let lastEdit: Promise<unknown> = Promise.resolve();

function toolFor({ name }: ToolCall, { tools }: CallPolicy): Tool | undefined {
  return tools.find((tool) => tool.name === (ALIASES.get(name) ?? name));
}

/** What a tool may use while it serves one call. */
export function contextFor(call: ToolCall, policy: Omit<CallPolicy, 'remember'>): ToolContext {
  return {
    ...policy.toolContext(),
    callId: call.id,
    signal: policy.turn.signal,
    showOutput: (text) => policy.emit({ type: 'tool_output', callId: call.id, text }),
    authorize: (access) => {
      const summary = 'url' in access ? access.url : 'path' in access ? access.path : call.name;
      return policy.gate.authorize({ call, access, summary }, policy);
    },
  };
}

async function run(call: ToolCall, prepared: PreparedCall, consent: Consent, policy: CallPolicy): Promise<Outcome> {
  if (policy.turn.signal.aborted) return STOPPED;
  const start = async (): Promise<string | ToolOutput> => {
    await policy.beforeRun(prepared.access);
    policy.emit({ type: 'tool_started', call, summary: prepared.summary });
    return prepared.run(consent);
  };
  const isEdit = prepared.access.kind === 'edit';
  const running = isEdit ? lastEdit.then(start) : start();
  if (isEdit) lastEdit = running.catch(() => undefined);
  const output = await running;
  return { status: 'ok', input: call.input, ...(typeof output === 'string' ? { text: output } : output) };
}

async function approveAndRun(
  call: ToolCall,
  tool: Tool,
  mustAsk: string | undefined,
  policy: CallPolicy,
): Promise<Outcome> {
  const context = contextFor(call, policy);
  const prepared = await tool.prepare(call.input, context);
  const answer = await policy.gate.authorize({ ...prepared, call, mustAsk }, policy);
  if (answer === WITHDRAWN) return STOPPED;
  if (!answer.allow) return denied(answer.reason);
  if (answer.input === undefined || isDeepStrictEqual(answer.input, call.input))
    return run(call, prepared, answer, policy);
  const replaced = await tool.prepare(answer.input, context);
  const refusal = await policy.gate.refusal(call.name, replaced.access, policy);
  return refusal === undefined ? run({ ...call, input: answer.input }, replaced, answer, policy) : denied(refusal);
}

function failure(error: unknown, turn: AbortController): Outcome {
  // A hook that stops a subagent stops the turn that it works for.
  if (error instanceof HookStop) turn.abort(error);
  return error === turn.signal.reason ? STOPPED : failed(`Error: ${messageOf(error)}`);
}

/** A limit or a hook aborts a turn with a reason of its own. */
const isByUser = ({ reason }: AbortSignal): boolean => reason instanceof DOMException;

function fitted(outcome: Outcome, { gate, toolContext }: CallPolicy): Outcome {
  const { text, savedAt } = fitResult(outcome.text, toolContext().runner.scratch);
  if (savedAt !== undefined) gate.readableFolders.add(savedAt);
  return { ...outcome, text };
}

/** A call between its hooks. What they add goes to the model with the result. */
async function withHooks(call: ToolCall, tool: Tool, policy: CallPolicy): Promise<Outcome> {
  const { hooks, turn } = policy;
  const named = { tool_name: tool.name, tool_use_id: call.id };
  const before = await hooks('PreToolUse', { ...named, tool_input: call.input }, turn);
  if (turn.signal.aborted) return STOPPED;
  const mustAsk = before.decision === 'ask' ? (before.reason ?? 'a hook asks before this') : undefined;
  const input = before.input ?? call.input;
  const whole =
    before.decision === 'deny'
      ? denied(before.reason ?? 'a hook denied it.')
      : await approveAndRun({ id: call.id, name: tool.name, input }, tool, mustAsk, policy).catch((error: unknown) =>
          failure(error, turn),
        );
  const outcome = fitted(whole, policy);
  const ran = { ...named, tool_input: outcome.input ?? input };
  const isSuccess = outcome.status === 'ok' && !turn.signal.aborted;
  const after =
    outcome.status === 'denied'
      ? {}
      : await (isSuccess
          ? hooks('PostToolUse', { ...ran, tool_response: { output: outcome.text } }, turn)
          : hooks('PostToolUseFailure', { ...ran, error: outcome.text, is_interrupt: isByUser(turn.signal) }, turn));
  const objection = isSuccess && after.decision === 'deny' && `A hook objects: ${after.reason ?? 'it gave no reason.'}`;
  return { ...outcome, text: [outcome.text, before.context, objection, after.context].filter(Boolean).join('\n\n') };
}

async function attempt(call: ModelCall, admit: () => boolean, policy: CallPolicy): Promise<Outcome> {
  const { turn, tools } = policy;
  if (turn.signal.aborted || !admit()) return STOPPED;
  if (call.malformed) return MALFORMED;
  const tool = toolFor(call, policy);
  return tool
    ? withHooks(call, tool, policy)
    : failed(`There is no tool "${call.name}". Use ${tools.map(({ name }) => name).join(', ')}.`);
}

async function runCall(call: ModelCall, admit: () => boolean, policy: CallPolicy): Promise<CallResult> {
  const { status, text: output, images, display } = await attempt(call, admit, policy);
  policy.remember({
    role: 'tool',
    callId: call.id,
    name: call.name,
    output,
    images,
    ...(status !== 'ok' && { isError: true }),
  });
  policy.emit({ type: 'tool_finished', call, status, output, display });
  return { call, status, output };
}

/** Neighbouring reads run together. Anything else waits for what came before it, and holds back what follows. */
export async function runCalls(calls: readonly ModelCall[], policy: CallPolicy): Promise<CallResult[]> {
  const results: Promise<CallResult>[] = [];
  let excess: LimitError | undefined;
  const admit = (): boolean => {
    excess = policy.allowance.takeToolCall();
    return excess === undefined;
  };
  for (const call of calls) {
    const onlyReads = toolFor(call, policy)?.onlyReads === true;
    if (!onlyReads) await Promise.all(results);
    const result = runCall(call, admit, policy);
    results.push(result);
    if (!onlyReads) await result;
  }
  const finished = await Promise.all(results);
  // The calls that are within the limit finish before it ends the turn.
  if (excess !== undefined) policy.turn.abort(excess);
  return finished;
}
