import { isObject, type JsonObject, objectsOf, tryParseShallowJson } from '../../base/json.ts';
import { withoutEndSlashes } from '../../base/text/urls.ts';
import type { ModelEndpoint } from '../../settings/model-choice.ts';
import type { Dialect } from '../dialect.ts';
import { serverFailure } from '../failures.ts';
import type { Protocol } from '../protocol.ts';
import { isErrorChunk } from '../server-answer.ts';
import { eventsIn, JSON_HEADERS } from '../transport/event-bytes.ts';
import { ChunkReader } from './chunks.ts';
import { encodeRequest, serialize } from './request.ts';

function completionsUrl(baseUrl: string): string {
  const url = new URL(baseUrl);
  url.pathname = `${withoutEndSlashes(url.pathname).replace(/\/chat\/completions$/, '')}/chat/completions`;
  return url.href;
}

/** DeepSeek and Kimi demand their reasoning back, and some gateways refuse the field. */
function flipEcho(complaint: string, body: JsonObject): Dialect['reasoningEcho'] {
  const echoed = ['reasoning_content', 'reasoning_details', 'reasoning'].filter((field) =>
    objectsOf(body.messages).some((message) => field in message),
  );
  const names = (field: string): boolean => new RegExp(`\\b${field}\\b`).test(complaint);
  const isDemanded = /missing|required|passed back/i.test(complaint) && !complaint.includes('extra_forbidden');
  if (echoed.some(names) && !isDemanded) return 'never';
  return names('reasoning_content') ? 'always' : undefined;
}

function learn(complaint: string, body: JsonObject, dialect: Dialect): Partial<Dialect> | undefined {
  const reasoningEcho = dialect.reasoningEcho === undefined ? flipEcho(complaint, body) : undefined;
  if (reasoningEcho !== undefined) return { reasoningEcho };
  if ('max_tokens' in body && complaint.includes('max_completion_tokens')) return { wantsMaxCompletionTokens: true };
  if (!dialect.wantsReplyAfterResults && /after role .tool|must alternate/.test(complaint)) {
    return { wantsReplyAfterResults: true };
  }
  return undefined;
}

/** Chat Completions. */
export function openAiProtocol(endpoint: ModelEndpoint): Protocol {
  const url = completionsUrl(endpoint.baseUrl);
  const headers = { ...JSON_HEADERS, ...(endpoint.apiKey && { authorization: `Bearer ${endpoint.apiKey}` }) };
  return {
    learn,
    encode: (request, dialect, maxTokens) => encodeRequest(endpoint, request, dialect, maxTokens),
    async receive(body, exchange, draft) {
      const reader = new ChunkReader(draft);
      for await (const { event, data } of eventsIn(await exchange.post(url, headers, serialize(body)))) {
        draft.sawLastEvent = data.startsWith('[DONE]');
        if (draft.sawLastEvent) return;
        const chunk = tryParseShallowJson(data);
        if (event === 'error') throw serverFailure(endpoint, data);
        if (!isObject(chunk)) continue;
        const failed = [chunk, ...objectsOf(chunk.choices)].find(isErrorChunk);
        if (failed !== undefined) throw serverFailure(endpoint, JSON.stringify(failed));
        reader.read(chunk);
        if (draft.wasStopped) return;
      }
    },
  };
}
