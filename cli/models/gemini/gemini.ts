// The web build reads no environment variables and looks for no Google credentials.
import { ApiError, type Content, GoogleGenAI } from '@google/genai/web';
import { messageOf, UserError } from '../../base/errors.ts';
import { objectOf } from '../../base/json.ts';
import { blockedFailure, droppedFailure, serverFailure } from '../failures.ts';
import type { ModelEndpoint } from '../model.ts';
import type { Protocol } from '../protocol.ts';
import { fetchFor, NO_KEY } from '../transport/sdk.ts';
import { PartReader } from './parts.ts';
import { encodeRequest } from './request.ts';

function clientFor({ authType, baseUrl, apiKey = NO_KEY }: ModelEndpoint): GoogleGenAI {
  const [, root = baseUrl, version] = /^(.*)\/(v1(?:alpha|beta)?\d*)\/*$/.exec(baseUrl) ?? [];
  return new GoogleGenAI({
    apiKey,
    vertexai: authType === 'vertex-ai',
    apiVersion: version,
    httpOptions: { baseUrl: root },
  });
}

/** The SDK throws an error event as text around its JSON, and a half-sent event as a syntax error. */
function explained(endpoint: ModelEndpoint, error: unknown): unknown {
  if (error instanceof ApiError) return serverFailure(endpoint, error.message.replace(/^[^{]*/, ''));
  const isCutShort = error instanceof Error && !(error instanceof UserError) && /JSON/.test(messageOf(error));
  return isCutShort ? droppedFailure(endpoint, 'the reply ended early') : error;
}

/** The Gemini API, and Vertex AI with an API key. */
export function geminiProtocol(endpoint: ModelEndpoint): Protocol {
  const { models } = clientFor(endpoint);
  return {
    encode: (request, dialect, maxTokens) => encodeRequest(endpoint, request, dialect, maxTokens),
    async receive({ contents, ...extraBody }, exchange, draft) {
      const reader = new PartReader(draft);
      try {
        const chunks = await models.generateContentStream({
          model: endpoint.model,
          contents: contents as Content[],
          // The SDK's own options would silently leave out any field that it does not know.
          config: { httpOptions: { extraBody, fetch: fetchFor(exchange) } },
        });
        for await (const chunk of chunks) {
          const blockReason = chunk.promptFeedback?.blockReason;
          if (blockReason) throw blockedFailure(endpoint, blockReason);
          reader.read(objectOf(chunk));
        }
      } catch (error) {
        throw explained(endpoint, error);
      }
    },
  };
}
