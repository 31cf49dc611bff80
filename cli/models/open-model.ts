import type { Model, ModelEndpoint } from './model.ts';
import { withRetries } from './retry.ts';

/** Loads the protocol's SDK only now, so that a replay or `--help` never pays for it. */
export async function openModel(endpoint: ModelEndpoint): Promise<Model> {
  const { openAiModel } = await import('./openai.ts');
  return withRetries(openAiModel(endpoint));
}
