import { BaseAnthropic } from '@anthropic-ai/sdk/client';
import { _iterSSEMessages } from '@anthropic-ai/sdk/core/streaming';
import { objectOf, tryParseJson } from '../../base/json.ts';
import { serverFailure } from '../failures.ts';
import type { ModelEndpoint } from '../model.ts';
import type { Protocol } from '../protocol.ts';
import type { Exchange } from '../transport/exchange.ts';
import { fetchFor, NO_KEY, NO_SDK_TIMEOUT_MS, withoutEnvironment } from '../transport/sdk.ts';
import { EventReader } from './events.ts';
import { encodeRequest } from './request.ts';

/** Every current model allows this much, and an older one names its limit when it refuses. */
const DEFAULT_MAX_TOKENS = 32_000;

/**
 * The SDK would ask for the newest version of the API and send only a bearer token. Compatible servers know this
 * version, and each reads one or the other header.
 */
function headersFor(baseUrl: string, apiKey: string): Record<string, string | null> {
  const isAnthropic = new URL(baseUrl).hostname === 'api.anthropic.com';
  return { 'anthropic-version': '2023-06-01', 'x-api-key': apiKey, ...(isAnthropic && { authorization: null }) };
}

function clientFor({ baseUrl, apiKey = NO_KEY }: ModelEndpoint, exchange: Exchange): BaseAnthropic {
  return withoutEnvironment(
    () =>
      new BaseAnthropic({
        baseURL: baseUrl.replace(/(\/v1)?\/*$/, ''),
        apiKey,
        defaultHeaders: headersFor(baseUrl, apiKey),
        fetch: fetchFor(exchange),
        maxRetries: 0,
        timeout: NO_SDK_TIMEOUT_MS,
        streamIdleTimeout: null,
        openTelemetry: false,
        logLevel: 'off',
      }),
  );
}

/** Anthropic Messages. */
export function anthropicProtocol(endpoint: ModelEndpoint): Protocol {
  return {
    defaultMaxTokens: DEFAULT_MAX_TOKENS,
    encode: (request, dialect, maxTokens = DEFAULT_MAX_TOKENS) => encodeRequest(endpoint, request, dialect, maxTokens),
    async receive(body, exchange, draft) {
      const response = await clientFor(endpoint, exchange).post('/v1/messages', { body, stream: true }).asResponse();
      const reader = new EventReader(draft);
      for await (const { event, data } of _iterSSEMessages(response, new AbortController(), null)) {
        const fields = objectOf(tryParseJson(data));
        if (event === 'error' || fields.error) throw serverFailure(endpoint, data);
        reader.read({ type: event, ...fields });
        if (draft.sawLastEvent) return;
      }
    },
  };
}
