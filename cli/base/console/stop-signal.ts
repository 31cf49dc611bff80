import { constants } from 'node:os';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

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
