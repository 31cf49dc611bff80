import { UserError } from '../base/errors.ts';
import type { Message, ModelCall, Reply } from '../models/model.ts';

const MAX_NUDGES = 2;
const NUDGE = 'Your reply was empty. Continue the task with a tool call, or give your final answer.';

/** The loop's policy comes from outside: how the model is asked, and how calls are approved and run. */
export interface TurnSteps {
  readonly ask: () => Promise<Reply>;
  /** Resolves to one result for each call, even after an interrupt, so that history stays paired. */
  readonly runCalls: (calls: readonly ModelCall[]) => Promise<Message[]>;
  readonly remember: (message: Message) => void;
  readonly signal: AbortSignal;
}

/** Asks the model and runs its calls until it answers without any. Resolves to that answer. */
export async function runTurn({ ask, runCalls, remember, signal }: TurnSteps): Promise<string> {
  let nudges = 0;
  for (;;) {
    signal.throwIfAborted();
    const reply = await ask();
    if (reply.calls.length === 0 && reply.text.trim() === '') {
      if (++nudges > MAX_NUDGES) {
        throw new UserError(`The model sent ${nudges} empty replies in a row. Try again, or choose another model.`);
      }
      remember({ role: 'user', text: NUDGE });
      continue;
    }
    nudges = 0;
    remember({ role: 'assistant', ...reply });
    if (reply.calls.length === 0) return reply.text;
    for (const result of await runCalls(reply.calls)) remember(result);
  }
}
