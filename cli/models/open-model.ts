import type { Network } from '../host/network/network.ts';
import { adaptingModel } from './adapting-model.ts';
import { withCutPromptWarning } from './cut-prompts.ts';
import type { Model, ModelEndpoint } from './model.ts';
import type { Protocol } from './protocol.ts';
import { withRetries } from './retry.ts';

async function loadProtocol(endpoint: ModelEndpoint): Promise<Protocol> {
  switch (endpoint.authType) {
    case 'openai':
      return (await import('./openai/openai.ts')).openAiProtocol(endpoint);
    case 'anthropic':
      return (await import('./anthropic/anthropic.ts')).anthropicProtocol(endpoint);
    case 'gemini':
    case 'vertex-ai':
      return (await import('./gemini/gemini.ts')).geminiProtocol(endpoint);
  }
}

/** Loads the protocol's code only now, so that a replay or `--help` never pays for it. */
export async function openModel(endpoint: ModelEndpoint, network: Network): Promise<Model> {
  const model = adaptingModel(endpoint, await loadProtocol(endpoint), network);
  return withRetries(withCutPromptWarning(model, endpoint), endpoint.generation.maxRetries);
}
