import { constants } from 'node:os';
import type { Limit, TurnEnd } from '../../protocol/session.ts';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const LIMIT_CODES: Readonly<Record<Limit, number>> = { turns: 53, 'tool-calls': 55, time: 55, loop: 1 };

/** Returns a function that gives the exit code for the signal that came, if one did. */
export function onStopSignal(stop: () => unknown): () => number | undefined {
  let code: number | undefined;
  for (const signal of STOP_SIGNALS) {
    // Once only: a second Ctrl+C ends the process even if a tool is stuck.
    process.once(signal, () => {
      code = 128 + constants.signals[signal];
      stop();
    });
  }
  return () => code;
}

export function exitCodeOf(end: TurnEnd, signalCode = 130): number {
  return end.reason === 'limit' ? LIMIT_CODES[end.limit] : { done: 0, error: 1, interrupted: signalCode }[end.reason];
}
