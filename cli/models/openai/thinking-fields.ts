import type { JsonObject } from '../../base/json.ts';
import type { ModelEndpoint } from '../model.ts';
import type { Thinking } from '../requests/thinking.ts';

/** Every field by which some server is told how to think. */
export const THINKING_FIELDS = ['enable_thinking', 'thinking_budget', 'thinking', 'reasoning', 'reasoning_effort'];

export const DASHSCOPE = /(^|\.)aliyuncs\.com$/;
export const OPENROUTER = /(^|\.)openrouter\.ai$/;
const SWITCHED_BY_TYPE = /(^|\.)(deepseek\.com|moonshot\.(ai|cn)|z\.ai|bigmodel\.cn)$/;

function thinkingOff({ hostname, port }: URL, model: string): JsonObject {
  if (DASHSCOPE.test(hostname)) return { enable_thinking: false };
  if (OPENROUTER.test(hostname)) return { reasoning: { enabled: false } };
  if (SWITCHED_BY_TYPE.test(hostname)) return { thinking: { type: 'disabled' } };
  if (/^(o\d|gpt-5(-|$)|gemini)|gpt-oss/.test(model)) return { reasoning_effort: 'low' };
  if (port === '11434' || /^gpt-[5-9]/.test(model)) return { reasoning_effort: 'none' };
  // vLLM, SGLang and llama.cpp pass this to the chat template.
  return /^(gpt|claude)-/.test(model) ? {} : { chat_template_kwargs: { enable_thinking: false } };
}

function thinkingOn({ hostname }: URL, { effort, budget_tokens }: Thinking): JsonObject {
  if (DASHSCOPE.test(hostname)) return { enable_thinking: true, thinking_budget: budget_tokens };
  if (OPENROUTER.test(hostname)) return { reasoning: budget_tokens ? { max_tokens: budget_tokens } : { effort } };
  return { reasoning_effort: effort, ...(SWITCHED_BY_TYPE.test(hostname) && { thinking: { type: 'enabled' } }) };
}

/** Each service has its own switch. A wrong guess is refused once, and then dropped. */
export function thinkingFields({ baseUrl, model }: ModelEndpoint, thinking: Thinking | false | undefined): JsonObject {
  if (thinking === undefined) return {};
  return thinking === false ? thinkingOff(new URL(baseUrl), model) : thinkingOn(new URL(baseUrl), thinking);
}
