import type { Network } from '../host/network/network.ts';
import type { ModelEndpoint } from '../settings/model-choice.ts';
import { openModel } from './open-model.ts';

/** Long enough for a local server to load a model. */
const SILENCE_LIMIT_MS = 120_000;

/**
 * Rejects unless the model begins to answer. A model list would prove less: some servers have none, and others show
 * it to any key.
 */
export async function tryModel(endpoint: ModelEndpoint, network: Network, signal: AbortSignal): Promise<void> {
  const ask = await openModel(
    {
      ...endpoint,
      generation: { timeout: SILENCE_LIMIT_MS, ...endpoint.generation, maxRetries: 0 },
      origins: { model: 'the model id', baseUrl: 'the base URL', apiKey: 'the key' },
    },
    network,
  );
  const answered = new AbortController();
  try {
    await ask(
      { system: 'Answer in one word.', messages: [{ role: 'user', text: 'Say OK.' }], tools: [], isQuick: true },
      {
        signal: AbortSignal.any([signal, answered.signal]),
        onProgress: ({ type }) => void (type.endsWith('_delta') && answered.abort()),
      },
    );
  } catch (error) {
    if (!answered.signal.aborted) throw error;
  }
}
