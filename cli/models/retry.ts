import { setTimeout as sleep } from 'node:timers/promises';
import { ModelError } from './failures.ts';
import type { Model } from './model.ts';

const DEFAULT_RETRIES = 5;
const LONGEST_BACKOFF_MS = 16_000;
/** A server that asks for longer is out of quota, and the user should hear that now. */
const LONGEST_REQUESTED_WAIT_MS = 5 * 60_000;

export function backoffMs(attempt: number): number {
  return Math.round(Math.min(LONGEST_BACKOFF_MS, 1000 * 2 ** attempt) * (0.5 + Math.random() / 2));
}

export function withRetries(model: Model, maxRetries: number = DEFAULT_RETRIES): Model {
  return async (request, options) => {
    for (let attempt = 0; ; attempt++) {
      try {
        return await model(request, options);
      } catch (error) {
        if (!(error instanceof ModelError) || attempt >= Math.min(maxRetries, error.retries)) throw error;
        const waitMs = error.answer?.waitMs ?? backoffMs(attempt);
        if (waitMs > LONGEST_REQUESTED_WAIT_MS) {
          throw new ModelError(`${error.message} It asks for a wait of ${Math.round(waitMs / 60_000)} minutes.`);
        }
        options.onProgress({ type: 'retry', waitMs, cause: error.message });
        await sleep(waitMs, undefined, { signal: options.signal }).catch(() => options.signal.throwIfAborted());
      }
    }
  };
}
