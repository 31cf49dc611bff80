import type { ModelEndpoint } from '../models/model.ts';

const DEFAULT_WINDOW = 131_072;

/** The first match wins. A guess that is too large costs one refused request, which then names the real limit. */
const FAMILIES: readonly (readonly [RegExp, number])[] = [
  [/qwen3[\d.]*-(coder-)?(plus|flash)|qwen-(plus|flash)/, 1_000_000],
  [/qwen3[\d.]*-(coder|max|next|vl)|qwen3\.\d|qwen3.*-2507/, 262_144],
  [/qwen2\.5/, 32_768],
  [/gemini/, 1_048_576],
  [/claude/, 200_000],
  [/gpt-4\.1/, 1_047_576],
  // The part of its 400,000 that a prompt may use.
  [/gpt-5/, 272_000],
  [/gpt-4o|deepseek/, 128_000],
  [/(^|\/)o[134]\b/, 200_000],
  [/kimi-k2/, 262_144],
  [/glm-(4\.[67]|5)|minimax-m2/, 200_000],
];

/** How many tokens the model takes: the setting, else what is known of its family. */
export function contextWindowOf({ model, generation }: Pick<ModelEndpoint, 'model' | 'generation'>): number {
  const name = model.toLowerCase();
  return generation.contextWindowSize ?? FAMILIES.find(([family]) => family.test(name))?.[1] ?? DEFAULT_WINDOW;
}
