import { UserError } from '../base/errors.ts';
import { displayUrl, parseHttpUrl } from '../base/urls.ts';
import type { ModelEndpoint } from '../models/model.ts';
import type { Flags } from './flags.ts';

const DEFAULT_BASE_URL = 'https://api.openai.com/v1';
const DEFAULT_MODEL = 'qwen3-coder-plus';

/** Variables that hold model keys. Commands that the agent runs never see them. */
export const KEY_VARIABLES = ['OPENAI_API_KEY', 'ANTHROPIC_API_KEY', 'GEMINI_API_KEY', 'GOOGLE_API_KEY'];

function firstSet(...values: (string | undefined)[]): string | undefined {
  return values.map((value) => value?.trim()).find(Boolean);
}

/** Flags outrank variables. A base URL alone is enough, for a local server that takes no key. */
export function chooseModel(flags: Flags, env: NodeJS.ProcessEnv): ModelEndpoint {
  const apiKey = firstSet(flags.openaiApiKey, env.OPENAI_API_KEY);
  const baseUrl = firstSet(flags.openaiBaseUrl, env.OPENAI_BASE_URL);
  if (apiKey === undefined && baseUrl === undefined) {
    throw new UserError(
      'No model is configured. Set OPENAI_API_KEY for a hosted model, or OPENAI_BASE_URL for a local one, and name it in OPENAI_MODEL.',
    );
  }
  if (baseUrl !== undefined && parseHttpUrl(baseUrl) === undefined) {
    throw new UserError(
      `The model address "${displayUrl(baseUrl)}" is not an http or https URL. Set OPENAI_BASE_URL to one like http://localhost:11434/v1.`,
    );
  }
  if (apiKey !== undefined && /[^\x20-\x7e]/.test(apiKey)) {
    throw new UserError(
      'The model key holds a line break or a non-ASCII character. Copy it into OPENAI_API_KEY again.',
    );
  }
  return {
    authType: 'openai',
    vision: false,
    generation: {},
    origins: { model: 'OPENAI_MODEL', baseUrl: 'OPENAI_BASE_URL', apiKey: 'OPENAI_API_KEY' },
    model: firstSet(flags.model, env.OPENAI_MODEL, env.QWEN_MODEL) ?? DEFAULT_MODEL,
    baseUrl: baseUrl ?? DEFAULT_BASE_URL,
    apiKey,
  };
}
