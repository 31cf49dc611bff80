import type { JsonObject } from '../base/json.ts';
import type { Message, ModelRequest } from './model.ts';
import type { ReplyDraft } from './replies/draft.ts';
import type { Exchange } from './transport/exchange.ts';

/** What a server's refusals have taught about it. A lesson makes a new dialect; none is changed. */
export interface Dialect {
  /** Optional fields with the values that were refused, as `name=value`. */
  readonly droppedFields: readonly string[];
  readonly skippedTools: readonly string[];
  /** Replies whose signatures it no longer takes, and messages whose images it could not read. */
  readonly refusedMessages: ReadonlySet<Message>;
  /** Unless set, reasoning goes back to the model that wrote it. */
  readonly reasoningEcho?: 'always' | 'never';
  readonly refusesCacheMarkers?: true;
  readonly wantsMaxCompletionTokens?: true;
  /** Its chat template wants a reply between a tool result and a user message. */
  readonly wantsReplyAfterResults?: true;
  readonly outputLimit?: number;
  readonly windowLimit?: number;
}

export const PLAIN_DIALECT: Dialect = { droppedFields: [], skippedTools: [], refusedMessages: new Set() };

/** What differs between Chat Completions, Messages and generateContent. */
export interface Protocol {
  /** For a protocol that demands a limit on the reply. */
  readonly defaultMaxTokens?: number;
  encode(request: ModelRequest, dialect: Dialect, maxTokens: number | undefined): JsonObject;
  /** Sends the body, and adds what arrives to the draft. */
  receive(body: JsonObject, exchange: Exchange, draft: ReplyDraft): Promise<void>;
  /** Answers a refusal that only this protocol's servers make. */
  learn?(complaint: string, body: JsonObject, dialect: Dialect): Partial<Dialect> | undefined;
}
