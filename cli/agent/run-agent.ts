import type { Reply } from '../models/model.ts';
import { type CallPolicy, runCalls } from './calls/run-call.ts';
import type { ActiveModel } from './model/active-model.ts';
import { type Asking, askModel } from './model/ask-model.ts';
import { runTurn, type TurnSteps } from './turn.ts';

/** A conversation with all that it takes to carry it on. */
export interface Agent
  extends Pick<Asking, 'conversation' | 'system' | 'compactAt'>,
    Omit<CallPolicy, 'turn' | 'remember'>,
    Pick<TurnSteps, 'hearMore'> {
  /** Asked at each step, since the user may switch in mid-turn. */
  readonly model: () => ActiveModel;
}

/** Runs the loop until the model answers. Reaching a limit aborts `turn`, with that as the reason. */
export function runAgent(agent: Agent, turn: AbortController): Promise<Reply> {
  const { conversation, allowance, emit, hearMore } = agent;
  const { signal } = turn;

  async function ask(): Promise<Reply> {
    allowance.takeTurn();
    const [model, startedAt] = [agent.model(), Date.now()];
    const reply = await askModel({ ...agent, model, turn, signal });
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
  return runTurn({
    ask,
    runCalls: (calls) => runCalls(calls, { ...agent, turn, remember }),
    remember,
    hearMore,
    signal,
  });
}
