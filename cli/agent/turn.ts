import { UserError } from '../base/errors.ts';
import type { JsonObject } from '../base/json.ts';
import type { Message, Reply } from '../models/model.ts';
import type { Emit } from '../protocol/session.ts';
import { toolNamed, withOwnNames } from '../tools/other-names.ts';
import type { Tool } from '../tools/tool.ts';
import { describeCall } from './calls/describe-call.ts';
import { type CallContext, runCalls } from './calls/run-call.ts';
import type { Conversation } from './history/conversation.ts';
import { note } from './history/notes.ts';
import { LoopDetector } from './loops.ts';
import type { ActiveModel } from './model/active-model.ts';
import { askModel, fixedTokens, type RequestContext } from './model/ask-model.ts';
import { type Nudge, Nudger } from './nudges.ts';
import { LimitError } from './session/limits.ts';
import type { Outcome, StructuredAnswer } from './structured-answer.ts';

const WARN_AT_REPEATS = 3;
const STOP_AT_REPEATS = 6;
const MOST_EMPTY_REPLIES = 2;
const AFTER_EMPTY_REPLY = 'Your reply was empty. Continue the task with a tool call, or give your final answer.';
const LOOP_WARNING = `Warning: you have repeated the same call ${WARN_AT_REPEATS} times with the same result. Do something different, or say what blocks you.`;

/** A conversation with all that it takes to carry it on. */
export interface Agent
  extends Pick<RequestContext, 'conversation' | 'system' | 'compactAt'>,
    Omit<CallContext, 'turn' | 'remember'> {
  /** Asked at each step, since the user may switch in mid-turn. */
  readonly model: () => ActiveModel;
  /** The instruction files of the subfolders that these files are in, unless the conversation has them. */
  readonly instructionsFor: (paths: readonly string[], conversation: Conversation) => Promise<string | undefined>;
  /** Resolves to whether the model has been told more, and so must go on. */
  readonly readMoreInput: (answer: string | undefined) => Promise<boolean>;
}

/** A limit or a hook aborts a turn with a reason of its own. */
const isInterrupt = ({ reason }: AbortSignal): boolean => reason instanceof DOMException;

/** The agent as the next request has it: with the model as it is now, and the tools that fit its window. */
export function forRequest(agent: Agent): Omit<Agent, 'model'> & { readonly model: ActiveModel } {
  const model = agent.model();
  return { ...agent, model, tools: agent.conversation.deferredTools.declared(agent.tools, model.windowTokens) };
}

/** Resolves to the reply, with its calls in our own names, and to the tools that they may call. */
async function ask(
  agent: Agent,
  turn: AbortController,
  nudge: Nudge | undefined,
): Promise<{ reply: Reply; tools: readonly Tool[] }> {
  const [request, startedAt] = [forRequest(agent), Date.now()];
  const tools = request.tools === agent.tools ? agent.tools : [...new Set([...request.tools, ...agent.tools])];
  agent.limits.checkTokens(() => agent.conversation.usedTokens(fixedTokens(request)));
  agent.limits.takeTurn();
  let said = '';
  const emit: Emit = (event) => {
    if (event.type === 'text_delta') said += event.text;
    if (event.type === 'retry' || event.type === 'text_was_reasoning') said = '';
    // What it read is no longer before it, so it must not replace a whole file from memory.
    if (event.type === 'history_changed') agent.workspace().seenFiles.clear();
    agent.emit(event);
  };
  const mustCall = tools.filter(({ appearance }) => nudge?.mustCall?.includes(appearance.kind)).map(({ name }) => name);
  const given = await askModel({ ...request, turn, emit, mustCall }).catch((error: unknown) => {
    if (isInterrupt(turn.signal)) agent.conversation.addUnfinishedReply(said, 'interrupted');
    throw error;
  });
  const reply = { ...given, calls: given.calls.map((call) => withOwnNames(call, tools)) };
  const [{ text, reasoning, usage }, { model }] = [reply, request.model.endpoint];
  for (const { name } of reply.calls) agent.conversation.deferredTools.markWanted(name);
  const calls = reply.calls.map((call) => describeCall(call, toolNamed(call.name, tools), agent.workspace().root));
  // Servers refuse an empty message, so one is never kept.
  if (text.trim() !== '' || calls.length > 0) agent.conversation.add({ role: 'assistant', ...reply }, { model });
  agent.emit({ type: 'reply', model, text, reasoning, calls, usage, durationMs: Date.now() - startedAt });
  return { reply, tools };
}

/**
 * Asks the model and runs its calls until it answers without any. Reaching a limit aborts `turn`, with that reason.
 * `request` is the prompt as it was typed. With `structured`, only a value that fits is an answer, and the text is its JSON.
 */
export async function runTurn(
  agent: Agent,
  turn: AbortController,
  request = '',
  structured?: StructuredAnswer,
): Promise<Reply> {
  const [{ readMoreInput }, { signal }] = [agent, turn];
  const remember = (message: Message, extra?: JsonObject): void => void agent.conversation.add(message, extra);
  const [loops, nudger] = [new LoopDetector(), new Nudger(request)];
  const jsonOf = (outcome: Outcome | undefined): string | undefined => {
    if (outcome?.note !== undefined) remember(note(outcome.note));
    return outcome?.json;
  };
  let emptyReplies = 0;
  let nudge: Nudge | undefined;
  for (;;) {
    signal.throwIfAborted();
    const { reply, tools } = await ask(agent, turn, nudge);
    nudge = undefined;
    if (reply.calls.length === 0 && reply.text.trim() === '') {
      if (++emptyReplies > MOST_EMPTY_REPLIES) {
        throw new UserError(
          `The model sent ${emptyReplies} empty replies in a row. Try again, or choose another model.`,
        );
      }
      remember(note(AFTER_EMPTY_REPLY));
      continue;
    }
    emptyReplies = 0;
    if (reply.calls.length === 0) nudge = nudger.after(reply, tools, agent.permissions.modeFor(agent) === 'plan');
    if (nudge !== undefined) {
      remember(note(nudge.text));
      continue;
    }
    if (reply.calls.length === 0) {
      const text = structured ? jsonOf(structured.afterText(reply)) : reply.text;
      if (text === undefined || (await readMoreInput(text))) continue;
      return { ...reply, text };
    }
    const results = await runCalls(reply.calls, { ...agent, tools, turn, remember });
    const repeats = loops.observe(results);
    nudger.observe(results);
    signal.throwIfAborted();
    const json = jsonOf(structured?.afterCalls(results));
    if (json !== undefined) {
      // Every turn ends with a reply, which some servers need before the next prompt.
      const answer = { text: json, reasoning: '', calls: [] };
      remember({ role: 'assistant', ...answer });
      if (await readMoreInput(json)) continue;
      return answer;
    }
    const touched = results.filter(
      ({ call, status }) => status === 'ok' && (call.kind === 'read' || call.kind === 'edit'),
    );
    const paths = touched.flatMap(({ call }) => call.locations.map(({ path }) => path));
    const instructions = await agent.instructionsFor(paths, agent.conversation);
    if (instructions !== undefined) remember(note(instructions));
    const lateErrors = agent.diagnostics.takeLate();
    if (lateErrors !== undefined) remember(note(lateErrors));
    if (repeats >= STOP_AT_REPEATS) {
      throw new LimitError(
        'loop',
        `The model is in a loop: it got the same result ${repeats} times from the same call or similar ones. Rephrase the task, or choose another model.`,
      );
    }
    if (repeats === WARN_AT_REPEATS) remember(note(LOOP_WARNING));
    await readMoreInput(undefined);
  }
}
