import { OpenAI } from 'openai/client';
import { APIError } from 'openai/core/error';
import { _iterSSEMessages } from 'openai/core/streaming';
import type { ChatCompletionMessageParam } from 'openai/resources/chat/completions';
import { fetchThroughProxy } from '../base/http.ts';
import { isObject, tryParseJson } from '../base/json.ts';
import { connectionFailure, ModelError, notAStreamFailure, serverFailure } from './failures.ts';
import type { Message, Model, ModelEndpoint, ModelRequest, Reply, ReplyOptions } from './model.ts';
import { OpenAiReplyBuilder } from './openai-reply.ts';

/** How long a server may take to begin its answer. A local model on a CPU can need most of this. */
const FIRST_BYTE_LIMIT_MS = 60 * 60_000;

function toWireMessage(message: Message): ChatCompletionMessageParam {
  if (message.role === 'user') return { role: 'user', content: message.text };
  if (message.role === 'tool') return { role: 'tool', tool_call_id: message.callId, content: message.output };
  const calls = message.calls.map(({ id, name, input }) => ({
    id,
    type: 'function' as const,
    function: { name, arguments: JSON.stringify(input) },
  }));
  return { role: 'assistant', content: message.text, ...(calls.length > 0 && { tool_calls: calls }) };
}

function toWireRequest(model: string, request: ModelRequest): OpenAI.ChatCompletionCreateParamsStreaming {
  return {
    model,
    stream: true,
    stream_options: { include_usage: true },
    tools: request.tools.map((tool) => ({ type: 'function', function: tool })),
    messages: [{ role: 'system', content: request.system }, ...request.messages.map(toWireMessage)],
  };
}

/** Reads raw events, because the SDK's own iterator hides whether `[DONE]` arrived. */
async function readReply(endpoint: ModelEndpoint, response: Response, options: ReplyOptions): Promise<Reply> {
  const builder = new OpenAiReplyBuilder(options.onProgress);
  let sawEvent = false;
  let sawDone = false;
  for await (const { event, data } of _iterSSEMessages(response, new AbortController())) {
    sawEvent = true;
    sawDone = data.startsWith('[DONE]');
    if (sawDone) break;
    const chunk = tryParseJson(data);
    if (!isObject(chunk)) continue;
    if (chunk.error || event === 'error') throw serverFailure(endpoint, { body: chunk.error ?? chunk });
    builder.add(chunk);
  }
  if (sawDone || builder.finishReason !== undefined) return builder.finish();
  const contentType = response.headers.get('content-type') ?? '';
  if (!sawEvent && !contentType.includes('event-stream')) throw notAStreamFailure(endpoint, contentType);
  throw connectionFailure(endpoint, new Error('the reply ended early'), true);
}

export function openAiModel(endpoint: ModelEndpoint): Model {
  const client = new OpenAI({
    baseURL: endpoint.baseUrl,
    // The SDK insists on a key; a null header keeps the placeholder off the wire.
    apiKey: endpoint.apiKey ?? 'none',
    defaultHeaders: endpoint.apiKey === undefined ? { Authorization: null } : {},
    fetch: fetchThroughProxy,
    maxRetries: 0,
    timeout: FIRST_BYTE_LIMIT_MS,
    logLevel: 'off',
  });
  return async (request, options) => {
    // The SDK never removes its listener, so each request gets a signal of its own.
    const signal = AbortSignal.any([options.signal]);
    try {
      const pending = client.chat.completions.create(toWireRequest(endpoint.model, request), { signal });
      return await readReply(endpoint, await pending.asResponse(), options);
    } catch (error) {
      options.signal.throwIfAborted();
      if (error instanceof ModelError) throw error;
      if (error instanceof APIError && error.status !== undefined) {
        const body = error.error ?? error.message.replace(/^\d+ /, '');
        throw serverFailure(endpoint, { status: error.status, headers: error.headers, body });
      }
      throw connectionFailure(endpoint, error);
    }
  };
}
