import { type JsonObject, objectOf, objectsOf, without } from '../../base/json.ts';
import type { ModelEndpoint } from '../../settings/model-choice.ts';
import type { Dialect } from '../dialect.ts';
import type { ModelRequest, ToolDeclaration } from '../model.ts';
import { budgetOf, leastEffort, type Thinking, thinkingFor } from '../requests/thinking.ts';
import { MAX_TOKENS_FIELDS } from '../requests/token-limits.ts';
import { wireMessages } from './messages.ts';

/** Every field by which some server is told how to think. */
const THINKING_FIELDS = ['enable_thinking', 'thinking_budget', 'thinking', 'reasoning', 'reasoning_effort'];

const DASHSCOPE = /(^|\.)aliyuncs\.com$/;
const OPENROUTER = /(^|\.)openrouter\.ai$/;
const SWITCHED_BY_TYPE = /(^|\.)(deepseek\.com|moonshot\.(ai|cn)|z\.ai|bigmodel\.cn)$/;

function thinkingOff({ hostname, port }: URL, model: string): JsonObject {
  if (DASHSCOPE.test(hostname)) return { enable_thinking: false };
  if (OPENROUTER.test(hostname)) return { reasoning: { enabled: false } };
  if (SWITCHED_BY_TYPE.test(hostname)) return { thinking: { type: 'disabled' } };
  if (leastEffort(model) === 'low') return { reasoning_effort: 'low' };
  if (port === '11434' || /^gpt-[5-9]/.test(model)) return { reasoning_effort: 'none' };
  // vLLM, SGLang and llama.cpp pass this to the chat template.
  return /^(gpt|claude)-/.test(model) ? {} : { chat_template_kwargs: { enable_thinking: false } };
}

function thinkingOn({ hostname, protocol, port }: URL, model: string, thinking: Thinking): JsonObject {
  const { effort, budget_tokens } = thinking;
  if (DASHSCOPE.test(hostname)) {
    const takesEffort = effort && budget_tokens === undefined && /qwen(3\.[89]|[4-9])/.test(model);
    if (takesEffort) return { reasoning_effort: effort };
    return { enable_thinking: true, thinking_budget: effort ? budgetOf(thinking) : budget_tokens };
  }
  if (OPENROUTER.test(hostname)) return { reasoning: budget_tokens ? { max_tokens: budget_tokens } : { effort } };
  if (SWITCHED_BY_TYPE.test(hostname)) return { reasoning_effort: effort, thinking: { type: 'enabled' } };
  // llama.cpp ignores the usual field, so a local model's chat template is told as well.
  const hasTemplate = protocol === 'http:' && port !== '11434' && !/^(gpt-\d|o\d|claude|gemini)/.test(model);
  const chat_template_kwargs = { enable_thinking: true, reasoning_effort: effort };
  return { reasoning_effort: effort, ...(effort && hasTemplate && { chat_template_kwargs }) };
}

/** Each service has its own switch. A wrong guess is refused once, and then dropped. */
export function thinkingFields({ baseUrl, model }: ModelEndpoint, thinking: Thinking | false | undefined): JsonObject {
  if (thinking === undefined) return {};
  return thinking === false ? thinkingOff(new URL(baseUrl), model) : thinkingOn(new URL(baseUrl), model, thinking);
}

const COMMA = Buffer.from(',');
const knownTools = new WeakMap<ToolDeclaration, JsonObject>();
const knownBytes = new WeakMap<JsonObject, Buffer>();

/** Other services cache a repeated prefix unasked. */
function takesCacheMarkers({ baseUrl, model, generation }: ModelEndpoint): boolean {
  const { hostname } = new URL(baseUrl);
  const isOptIn = DASHSCOPE.test(hostname) || (OPENROUTER.test(hostname) && model.includes('claude'));
  return isOptIn && generation.enableCacheControl !== false;
}

function marked(message: { readonly content?: unknown }): object {
  const { content } = message;
  const parts = typeof content === 'string' ? [{ type: 'text', text: content }] : objectsOf(content);
  return { ...message, content: parts.with(-1, { ...parts.at(-1), cache_control: { type: 'ephemeral' } }) };
}

/** A quick request overrules the user's own switches for thinking, and otherwise theirs win. */
function optionalFields(endpoint: ModelEndpoint, request: ModelRequest): JsonObject {
  const own = { ...endpoint.generation.samplingParams, ...endpoint.generation.extra_body };
  const thinking = thinkingFields(endpoint, thinkingFor(endpoint, request));
  if (!request.isQuick) return { ...thinking, ...own };
  const templateArguments = { ...objectOf(own.chat_template_kwargs), enable_thinking: false };
  return {
    ...without(own, THINKING_FIELDS),
    ...thinking,
    ...('enable_thinking' in own && { enable_thinking: false }),
    ...('chat_template_kwargs' in own && { chat_template_kwargs: templateArguments }),
  };
}

/**
 * Holds a local model to one call in plain JSON, which is then recovered. `tool_choice: "required"` would not do:
 * llama.cpp lets any text come first, and a small model then writes until its limit.
 */
function forcedCall({ baseUrl }: ModelEndpoint, { tools, mustCall = [] }: ModelRequest): JsonObject {
  const anyOf = tools
    .filter(({ name }) => mustCall.includes(name))
    .map(({ name, parameters }) => ({
      type: 'object',
      properties: { name: { const: name }, arguments: parameters },
      required: ['name', 'arguments'],
      additionalProperties: false,
    }));
  if (anyOf.length === 0 || !baseUrl.startsWith('http:')) return {};
  return { response_format: { type: 'json_schema', json_schema: { name: 'tool_call', schema: { anyOf } } } };
}

function wireTool(tool: ToolDeclaration): JsonObject {
  const wire = knownTools.get(tool) ?? { type: 'function', function: tool };
  knownTools.set(tool, wire);
  return wire;
}

export function encodeRequest(
  endpoint: ModelEndpoint,
  request: ModelRequest,
  dialect: Dialect,
  maxTokens: number | undefined,
): JsonObject {
  const optional = optionalFields(endpoint, request);
  const usesNewName = dialect.wantsMaxCompletionTokens || 'max_completion_tokens' in optional;
  const system = request.system === '' ? [] : [{ role: 'system', content: request.system }];
  const messages = [...system, ...wireMessages(request.messages, endpoint, dialect)];
  const usesMarkers = !request.isQuick && !dialect.refusesCacheMarkers && takesCacheMarkers(endpoint);
  const isMarked = (place: number): boolean => usesMarkers && (place === 0 || place === messages.length - 1);
  return {
    model: endpoint.model,
    stream: true,
    ...(optional.stream !== false && { stream_options: { include_usage: true } }),
    ...(request.tools.length > 0 && { tools: request.tools.map(wireTool) }),
    ...forcedCall(endpoint, request),
    ...without(optional, MAX_TOKENS_FIELDS),
    ...(maxTokens !== undefined && { [usesNewName ? 'max_completion_tokens' : 'max_tokens']: maxTokens }),
    messages: messages.map((message, place) => (isMarked(place) ? marked(message) : message)),
  };
}

function bytesOf(item: JsonObject): Buffer {
  const known = knownBytes.get(item);
  if (known !== undefined) return known;
  const bytes = Buffer.from(JSON.stringify(item));
  knownBytes.set(item, bytes);
  return bytes;
}

/** The body as JSON. Each message and tool is encoded once, so a step costs little more in a long session than in a short one. */
export function serialize({ messages, tools, ...fields }: JsonObject): Buffer {
  const parts: Buffer[] = [Buffer.from(JSON.stringify(fields).slice(0, -1))];
  for (const [name, list] of Object.entries({ tools, messages })) {
    if (!Array.isArray(list)) continue;
    parts.push(Buffer.from(`,"${name}":[`));
    for (const item of objectsOf(list)) parts.push(bytesOf(item), COMMA);
    if (parts.at(-1) === COMMA) parts.pop();
    parts.push(Buffer.from(']'));
  }
  parts.push(Buffer.from('}'));
  return Buffer.concat(parts);
}
