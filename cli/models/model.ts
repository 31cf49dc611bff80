import type { JsonObject } from '../base/json.ts';
import type { ToolCall, Usage } from '../protocol/session.ts';

export interface ModelEndpoint {
  readonly model: string;
  readonly baseUrl: string;
  readonly apiKey?: string;
}

export interface ModelCall extends ToolCall {
  /** The arguments were cut off or were not JSON. `input` is empty, and the call must not run. */
  readonly malformed?: true;
}

export interface Reply {
  readonly text: string;
  readonly reasoning: string;
  readonly calls: readonly ModelCall[];
  readonly usage?: Usage;
}

/** History in a form that belongs to no protocol. */
export type Message =
  | { readonly role: 'user'; readonly text: string }
  | ({ readonly role: 'assistant' } & Reply)
  | { readonly role: 'tool'; readonly callId: string; readonly output: string };

export interface ToolDeclaration {
  readonly name: string;
  readonly description: string;
  readonly parameters: JsonObject;
}

export interface ModelRequest {
  readonly system: string;
  readonly messages: readonly Message[];
  readonly tools: readonly ToolDeclaration[];
}

export type ReplyProgress =
  | { readonly type: 'text_delta' | 'reasoning_delta'; readonly text: string }
  | { readonly type: 'retry'; readonly waitMs: number; readonly cause: string };

export interface ReplyOptions {
  readonly signal: AbortSignal;
  readonly onProgress: (progress: ReplyProgress) => void;
}

/** Resolves once the whole reply has arrived. Retries, recording and replay are all functions of this shape. */
export type Model = (request: ModelRequest, options: ReplyOptions) => Promise<Reply>;
