import type { JsonObject } from '../base/json.ts';
import type { Network } from '../host/network/network.ts';
import type { ModelEndpoint } from '../settings/model-choice.ts';
import { ModelError, overflowFailure } from './failures.ts';
import { type Model, type ModelRequest, PLAIN_DIALECT, type Reply, type ReplyOptions } from './model.ts';
import type { Protocol } from './protocol.ts';
import { ReplyDraft } from './replies/draft.ts';
import { adjustmentFor } from './requests/adjustments.ts';
import { withoutDroppedFields } from './requests/optional-fields.ts';
import { lowerMaxTokens, maxTokensFor, readOverflow } from './requests/token-limits.ts';
import { sendableTools } from './requests/tools.ts';
import { Exchange } from './transport/exchange.ts';

async function askOnce(
  endpoint: ModelEndpoint,
  protocol: Protocol,
  network: Network,
  { request, body }: { request: ModelRequest; body: JsonObject },
  options: ReplyOptions,
): Promise<Reply> {
  options.signal.throwIfAborted();
  const draft = new ReplyDraft(endpoint, request, options.onProgress);
  const exchange = new Exchange(endpoint, network, options.signal);
  try {
    await protocol.receive(body, exchange, draft);
  } catch (error) {
    options.signal.throwIfAborted();
    // After the finish reason, a lost connection loses only the usage.
    if (!(draft.isComplete && exchange.brokeOff)) throw exchange.abandon(error);
  } finally {
    await exchange.close();
  }
  options.signal.throwIfAborted();
  return draft.finish();
}

/** Asks again at once when a refusal says what to change, and remembers each change that led to a reply. */
export function adaptingModel(endpoint: ModelEndpoint, protocol: Protocol, network: Network): Model {
  let remembered = PLAIN_DIALECT;
  const told = new Set<string>();
  return async (whole, options) => {
    const tellOnce = (text: string): void => {
      if (!told.has(text)) options.onProgress({ type: 'notice', text });
      told.add(text);
    };
    const first = remembered;
    const notices: string[] = [];
    let dialect = first;
    let maxTokens = maxTokensFor(endpoint, whole, dialect, protocol.defaultMaxTokens);
    for (;;) {
      const request = { ...whole, tools: sendableTools(endpoint, whole.tools, dialect, tellOnce) };
      const body = withoutDroppedFields(protocol.encode(request, dialect, maxTokens), dialect);
      try {
        const reply = await askOnce(endpoint, protocol, network, { request, body }, options);
        if (dialect !== first) remembered = dialect;
        notices.forEach(tellOnce);
        return reply;
      } catch (error) {
        if (!(error instanceof ModelError) || error.answer === undefined) throw error;
        const overflow = readOverflow(error.answer);
        const lowered = lowerMaxTokens(error.answer, overflow, request, maxTokens);
        if (overflow !== undefined && lowered === undefined) {
          throw overflowFailure(endpoint, error.answer, overflow.limitTokens);
        }
        const adjustment = lowered ?? adjustmentFor(error.answer, { endpoint, protocol, request, body, dialect });
        if (adjustment === undefined) throw error;
        dialect = { ...dialect, ...adjustment.change };
        maxTokens = adjustment.maxTokens ?? maxTokens;
        if (adjustment.notice !== undefined) notices.push(adjustment.notice);
      }
    }
  };
}
