import { existsSync } from 'node:fs';
import { missingFolderError } from '../../base/errors.ts';
import { DEEPEST_NESTING, objectOf } from '../../base/json.ts';
import { oneLine } from '../../base/text/terminal.ts';
import type { Diagnostics } from '../../diagnostics/diagnostics.ts';
import { toolNamed, unknownParameters } from '../../tools/other-names.ts';
import { BlindWriteGuard } from './blind-writes.ts';
import type { ChangeTracker } from './track-changes.ts';

// The whole way of a tool call: parse, prepare, decide, run, report.

import { isDeepStrictEqual } from 'node:util';
import type { AuditLog } from '../../audit/audit-log.ts';
import { messageOf } from '../../base/errors.ts';
import type { JsonObject } from '../../base/json.ts';
import type { HookOutcome } from '../../hooks/outcome.ts';
import type { Message, ModelCall } from '../../models/model.ts';
import type { Access } from '../../permissions/access.ts';
import { decide, whatAllows } from '../../permissions/decide.ts';
import type { CallInfo, ToolStatus } from '../../protocol/content.ts';
import type { EventOf } from '../../protocol/session.ts';
import type { PreparedCall, Tool, ToolContext, ToolOutput } from '../../tools/tool.ts';
import { HookStop } from '../session/hooks.ts';
import type { LimitError, SessionLimits } from '../session/limits.ts';
import { WITHDRAWN } from './approvals.ts';
import { auditFields } from './audit-fields.ts';
import { describeCall } from './describe-call.ts';
import { fitResult } from './fit-result.ts';
import type { Caller, SessionPermissions, Verdict } from './permissions.ts';

/** The agent that makes a call. */
export interface CallContext extends Caller {
  readonly tools: readonly Tool[];
  readonly workspace: () => Omit<ToolContext, 'callId' | 'signal' | 'showOutput' | 'withCheckpoint' | 'authorize'>;
  readonly permissions: SessionPermissions;
  readonly limits: SessionLimits;
  readonly audit: AuditLog | undefined;
  readonly changes: ChangeTracker;
  readonly diagnostics: Diagnostics;
  /** `extra` is saved with it, and the model does not see that. */
  readonly remember: (result: Message, extra?: JsonObject) => void;
}

/** One call on its way. A hook or an approval may replace its arguments, and so its `info`. */
interface Call {
  readonly requested: ModelCall;
  readonly tool: Tool | undefined;
  readonly guard: BlindWriteGuard | undefined;
  info: CallInfo;
  access?: Access;
  verdict?: Verdict;
  /** For the model, after the result. */
  readonly notes: (string | undefined)[];
}

type Outcome = ToolOutput & { readonly status: ToolStatus };
type CallResult = Omit<EventOf<'tool_finished'>, 'type'>;

const failed = (text: string): Outcome => ({ status: 'failed', text });
const denied = (reason = 'the user declined.'): Outcome => ({ status: 'denied', text: `Not run: ${reason}` });

const STOPPED = failed('Not run: the turn was interrupted.');
const CUT_OFF = failed('Not run: the arguments were cut off. Send the call again, with less at once.');

/** Neighbouring reads run together. Anything else waits for what came before it, and holds back what follows. */
export async function runCalls(calls: readonly ModelCall[], agent: CallContext): Promise<CallResult[]> {
  const results: Promise<CallResult>[] = [];
  const guard = calls.length > 1 ? new BlindWriteGuard(agent.workspace().seenFiles) : undefined;
  let excess: LimitError | undefined;
  for (const requested of calls) {
    const tool = toolNamed(requested.name, agent.tools);
    const call: Call = {
      requested,
      tool,
      info: describeCall(requested, tool, agent.workspace().root),
      notes: [],
      guard,
    };
    if (!tool?.onlyReads) await Promise.all(results);
    if (!agent.turn.signal.aborted && !tool?.isAnswer) excess = agent.limits.takeToolCall();
    const run = async (): Promise<Outcome> => (agent.turn.signal.aborted || excess ? STOPPED : runCall(call, agent));
    const outcome = guard && !tool?.onlyReads ? guard.around(run) : run();
    results.push(outcome.then((ended) => report(call, ended, agent)));
    if (!tool?.onlyReads) await results.at(-1);
  }
  const finished = await Promise.all(results);
  // The calls that are within the limit finish before it ends the turn.
  if (excess !== undefined) agent.turn.abort(excess);
  return finished;
}

async function runCall(call: Call, agent: CallContext): Promise<Outcome> {
  const [{ requested, tool, notes }, { hooks, turn }] = [call, agent];
  if (requested.tooDeep)
    return failed(`Not run: the arguments are nested over ${DEEPEST_NESTING} levels deep. Send flatter ones.`);
  if (requested.malformed) return requested.problem ? failed(`Not run: ${requested.problem}.`) : CUT_OFF;
  const { root } = agent.workspace();
  if (!existsSync(root)) return failed(missingFolderError(root).message);
  if (!tool)
    return failed(`There is no tool "${requested.name}". Use ${agent.tools.map(({ name }) => name).join(', ')}.`);

  const unknown = tool.isAnswer ? [] : unknownParameters(requested.input, tool);
  if (unknown.length > 0) {
    const real = Object.keys(objectOf(tool.parameters.properties)).join(', ');
    return failed(
      `Not run: ${tool.name} has no parameter ${oneLine(unknown.join(', '), 200)}. Its parameters are ${real}.`,
    );
  }
  const hookFields = (): JsonObject => ({
    tool_name: tool.name,
    tool_use_id: requested.id,
    tool_input: call.info.input,
  });
  const before = await hooks('PreToolUse', hookFields(), turn);
  if (turn.signal.aborted) return STOPPED;
  notes.push(before.context);
  if (before.decision === 'deny') return deniedByHook(call, before);

  const whole = await approveAndRun(call, tool, before, agent).catch((error: unknown) => {
    // A hook that stops a subagent stops the turn that it works for.
    if (error instanceof HookStop) turn.abort(error);
    return error === turn.signal.reason ? STOPPED : failed(`Error: ${messageOf(error)}`);
  });
  const { text, savedAt } = fitResult(whole.text, agent.workspace());
  if (savedAt !== undefined) agent.permissions.readableFolders.add(savedAt);

  if (whole.status === 'ok' && !turn.signal.aborted) {
    const fire = (): Promise<HookOutcome> =>
      hooks('PostToolUse', { ...hookFields(), tool_response: { output: text } }, turn);
    // What a hook's formatter does to the file is part of the edit, and must be undone with it.
    const after = await (call.access?.kind === 'edit' ? agent.changes.aroundEdit(call.access.path, fire) : fire());
    if (after.decision === 'deny') notes.push(`A hook objects: ${after.reason ?? 'it gave no reason.'}`);
    notes.push(after.context);
  } else if (whole.status !== 'denied') {
    // A limit or a hook aborts a turn with a reason of its own.
    const fields = { ...hookFields(), error: text, is_interrupt: turn.signal.reason instanceof DOMException };
    notes.push((await hooks('PostToolUseFailure', fields, turn)).context);
  }
  return { ...whole, text };
}

function deniedByHook(call: Call, { reason = 'a hook denied it.' }: HookOutcome): Outcome {
  call.verdict = { allow: false, reason, by: 'hook' };
  return denied(reason);
}

async function approveAndRun(call: Call, tool: Tool, hook: HookOutcome, agent: CallContext): Promise<Outcome> {
  let prepared = await prepare(call, tool, hook.input ?? call.info.input, agent);
  call.guard?.check(call.info, prepared.access);
  const hookAsks = hook.decision === 'ask' ? (hook.reason ?? 'a hook asks before this') : undefined;
  let answer = await authorize(call.info, prepared, agent, hookAsks);

  while (answer.allow && answer.input !== undefined) {
    const [asked, approved] = [call.info.input, answer.input];
    const changed = Object.keys({ ...asked, ...approved }).filter(
      (name) => !isDeepStrictEqual(asked[name], approved[name]),
    );
    if (changed.length === 0) break;
    prepared = await prepare(call, tool, approved, agent);
    // Programs answer a question by adding to its arguments.
    if (call.info.kind !== 'question')
      call.notes.push(`The user changed ${changed.join(', ')} before approving this call.`);
    const fields = { tool_name: tool.name, tool_use_id: call.info.id, tool_input: approved };
    const managed = await agent.hooks('PreToolUse', fields, agent.turn, 'policy');
    if (managed.decision === 'deny') return deniedByHook(call, managed);
    // The new arguments have been seen, so only a refusal still counts, and a question that no hook may answer.
    const decision = await decide(tool.name, prepared.access, agent.permissions.contextFor(prepared.access, agent));
    if (decision.action === 'run' || (decision.action === 'ask' && (!decision.needsPerson || answer.by === 'user')))
      break;
    answer = await authorize(call.info, prepared, agent);
  }
  call.verdict = answer;
  if (!answer.allow)
    return answer.reason === WITHDRAWN.reason && agent.turn.signal.aborted ? STOPPED : denied(answer.reason);

  const grant = answer;
  const { access } = prepared;
  const run = async (): Promise<Outcome> => {
    agent.turn.signal.throwIfAborted();
    agent.audit?.write('tool_decision', auditFields(call, agent));
    agent.emit({ type: 'tool_started', call: call.info });
    const output = await agent.changes.around(
      access,
      agent.permissions.contextFor(access, agent),
      agent.turn.signal,
      () => prepared.run(grant),
    );
    const display = typeof output === 'string' ? undefined : output.display;
    if (display?.kind === 'diff') call.notes.push(await agent.diagnostics.afterEdit(display, agent.turn.signal));
    return { status: 'ok', ...(typeof output === 'string' ? { text: output } : output) };
  };
  return access.kind === 'edit' ? agent.workspace().edits.run(access.path, run) : run();
}

async function prepare(call: Call, tool: Tool, input: JsonObject, agent: CallContext): Promise<PreparedCall> {
  call.info = describeCall({ id: call.info.id, name: tool.name, input }, tool, agent.workspace().root);
  const prepared = await tool.prepare(input, toolContext(call.info, agent));
  const { access, summary } = prepared;
  const title =
    access.kind === 'execute' && access.isOutsideSandbox ? `Outside the sandbox: ${call.info.title}` : call.info.title;
  [call.info, call.access] = [{ ...call.info, summary, title }, access];
  return prepared;
}

async function authorize(
  call: CallInfo,
  { access, preview }: Pick<PreparedCall, 'access' | 'preview'>,
  agent: Omit<CallContext, 'remember'>,
  hookAsks?: string,
): Promise<Verdict> {
  const context = agent.permissions.contextFor(access, agent);
  const decision = await decide(call.name, access, context, hookAsks);
  if (decision.action === 'run')
    return { allow: true, by: agent.audit ? await whatAllows(call.name, access, context) : '' };
  const { reason, needsPerson } = decision;
  if (decision.action === 'ask') return agent.permissions.ask({ call, access, preview, reason, needsPerson }, agent);
  return { allow: false, reason: reason.text, by: [reason.code, reason.name].filter(Boolean).join(' ') };
}

function report(call: Call, outcome: Outcome, agent: CallContext): CallResult {
  const { requested, info, notes } = call;
  const { status, text, images, display, shown, exitCode } = outcome;
  agent.audit?.tryWrite('tool_call', { ...auditFields(call, agent), outcome: status, exitCode });
  const withNotes = (start: string): string => [start, ...notes].filter(Boolean).join('\n\n');
  const [output, error] = [withNotes(text), status !== 'ok' && { isError: true as const }];
  agent.remember(
    { role: 'tool', callId: requested.id, name: requested.name, output, images, ...error },
    status === 'denied' ? { denied: true } : {},
  );
  const result = {
    call: info,
    status,
    output,
    display,
    exitCode,
    shown: shown === undefined ? shown : withNotes(shown),
  };
  agent.emit({ type: 'tool_finished', ...result });
  return result;
}

/** What a tool may use while it serves one call. */
export function toolContext(call: CallInfo, agent: Omit<CallContext, 'remember'>): ToolContext {
  const summaryOf = (access: Access): string =>
    'url' in access ? access.url : 'path' in access ? access.path : call.name;
  return {
    ...agent.workspace(),
    callId: call.id,
    signal: agent.turn.signal,
    showOutput: (text) => agent.emit({ type: 'tool_output', callId: call.id, text }),
    withCheckpoint: agent.changes.aroundEdit,
    async authorize(access) {
      // A server's rules cover its resources too.
      const name = access.kind === 'mcp' ? `mcp__${access.server.replace(/[^\w-]/g, '_')}__resource` : call.name;
      const verdict = await authorize({ ...call, name, summary: summaryOf(access) }, { access }, agent);
      agent.audit?.write('tool_decision', auditFields({ info: call, access, verdict }, agent));
      return verdict;
    },
  };
}
