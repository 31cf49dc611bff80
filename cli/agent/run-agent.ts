import type { Reply } from '../models/model.ts';
import { type Asking, askModel } from './ask-model.ts';
import type { Allowance, LimitError } from './limits.ts';
import type { ActiveModel } from './models.ts';
import { type CallPolicy, runCalls } from './tool-calls.ts';
import { runTurn, type TurnSteps } from './turn.ts';

/** A conversation with all that it takes to carry it on. */
export interface Agent
  extends Pick<Asking, 'conversation' | 'system' | 'compactAt' | 'emit'>,
    Pick<CallPolicy, 'tools' | 'gate' | 'beforeRun'>,
    Pick<TurnSteps, 'hearMore'> {
  /** Asked at each step, since the user may switch in mid-turn. */
  readonly model: () => ActiveModel;
  readonly toolContext: (signal: AbortSignal) => CallPolicy['context'];
  readonly allowance: Allowance;
}

/** Runs the loop until the model answers. Reaching a limit aborts `turn`, with that as the reason. */
export function runAgent(agent: Agent, turn: AbortController): Promise<Reply> {
  const { conversation, allowance, emit, hearMore } = agent;
  const { signal } = turn;

  async function ask(): Promise<Reply> {
    allowance.takeTurn();
    const [model, startedAt] = [agent.model(), Date.now()];
    const reply = await askModel({ ...agent, model, signal });
    const { text, reasoning, calls, usage } = reply;
    // Servers refuse an empty message, so one is never kept.
    if (text.trim() !== '' || calls.length > 0)
      conversation.add({ role: 'assistant', ...reply }, { model: model.endpoint.model });
    emit({
      type: 'reply',
      model: model.endpoint.model,
      text,
      reasoning,
      calls,
      usage,
      durationMs: Date.now() - startedAt,
    });
    return reply;
  }

  const remember: TurnSteps['remember'] = (message) => void conversation.add(message);

  /** The calls that are within the limit finish before it ends the turn. */
  const runWithinLimit: TurnSteps['runCalls'] = async (calls) => {
    let excess: LimitError | undefined;
    const admit = (): boolean => {
      excess = allowance.takeToolCall();
      return excess === undefined;
    };
    const results = await runCalls(calls, { ...agent, context: agent.toolContext(signal), admit, remember });
    if (excess !== undefined) turn.abort(excess);
    return results;
  };

  return runTurn({ ask, runCalls: runWithinLimit, remember, hearMore, signal });
}
