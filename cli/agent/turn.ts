import { UserError } from '../base/errors.ts';
import type { Message, ModelCall, Reply } from '../models/model.ts';
import type { ToolCall } from '../protocol/content.ts';
import { note } from './history/notes.ts';
import { LoopDetector, STOP_AT_REPEATS, WARN_AT_REPEATS } from './loop-detector.ts';
import { LimitError } from './session/limits.ts';

const MAX_NUDGES = 2;
const NUDGE = 'Your reply was empty. Continue the task with a tool call, or give your final answer.';
const LOOP_WARNING = `Warning: you have repeated the same call ${WARN_AT_REPEATS} times with the same result. Do something different, or say what blocks you.`;

/** The loop's policy comes from outside: how the model is asked, and how calls are approved and run. */
export interface TurnSteps {
  readonly ask: () => Promise<Reply>;
  /** It remembers each result as it comes. */
  readonly runCalls: (calls: readonly ModelCall[]) => Promise<{ call: ToolCall; output: string }[]>;
  readonly remember: (message: Message) => void;
  /** Resolves to whether the model has been told more, and so must go on. */
  readonly hearMore: (answer: string | undefined) => Promise<boolean>;
  readonly signal: AbortSignal;
}

/** Asks the model and runs its calls until it answers without any. Resolves to that reply. */
export async function runTurn({ ask, runCalls, remember, hearMore, signal }: TurnSteps): Promise<Reply> {
  const loops = new LoopDetector();
  let nudges = 0;
  for (;;) {
    signal.throwIfAborted();
    const reply = await ask();
    if (reply.calls.length === 0 && reply.text.trim() === '') {
      if (++nudges > MAX_NUDGES) {
        throw new UserError(`The model sent ${nudges} empty replies in a row. Try again, or choose another model.`);
      }
      remember(note(NUDGE));
      continue;
    }
    nudges = 0;
    if (reply.calls.length === 0) {
      if (await hearMore(reply.text)) continue;
      return reply;
    }
    const repeats = loops.observe(await runCalls(reply.calls));
    signal.throwIfAborted();
    if (repeats >= STOP_AT_REPEATS) {
      throw new LimitError(
        'loop',
        `The model is in a loop: it made the same call ${repeats} times with the same result. Rephrase the task, or choose another model.`,
      );
    }
    if (repeats === WARN_AT_REPEATS) remember(note(LOOP_WARNING));
    await hearMore(undefined);
  }
}
