import type { JsonObject } from '../base/json.ts';
import type { AuthType, Image, ToolCall, Usage } from '../protocol/content.ts';

/** `generationConfig` in the settings, resolved. */
export interface GenerationConfig {
  /** How long the server may be silent, in milliseconds. */
  readonly timeout?: number;
  readonly maxRetries?: number;
  readonly samplingParams?: JsonObject;
  readonly contextWindowSize?: number;
  readonly extra_body?: JsonObject;
  readonly customHeaders?: Readonly<Record<string, string>>;
  readonly reasoning?: false | { readonly effort?: string; readonly budget_tokens?: number };
  readonly schemaCompliance?: 'auto' | 'openapi_30';
  readonly enableCacheControl?: boolean;
}

export interface ModelEndpoint {
  readonly authType: AuthType;
  readonly model: string;
  readonly baseUrl: string;
  readonly apiKey?: string;
  /** Whether it takes images. */
  readonly vision: boolean;
  readonly generation: GenerationConfig;
  /** For messages: the flag, variable or setting that gave each value, or that would set it. */
  readonly origins: { readonly model: string; readonly baseUrl: string; readonly apiKey: string };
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
  /** The server stopped it at the limit of output tokens. */
  readonly cutOff?: true;
  /** Signatures and the like, as plain JSON that is saved with the session and goes back only to its `author`. */
  readonly native?: { readonly author: string; readonly data?: unknown };
}

/** History in a form that belongs to no protocol. A message never changes once it is made. */
export type Message =
  | { readonly role: 'user'; readonly text: string; readonly images?: readonly Image[] }
  | ({ readonly role: 'assistant' } & Reply)
  | {
      readonly role: 'tool';
      readonly callId: string;
      readonly name: string;
      readonly output: string;
      readonly isError?: true;
      readonly images?: readonly Image[];
    };

export interface ToolDeclaration {
  readonly name: string;
  readonly description: string;
  readonly parameters: JsonObject;
}

export interface ModelRequest {
  readonly system: string;
  /** Every call is followed by its result. */
  readonly messages: readonly Message[];
  readonly tools: readonly ToolDeclaration[];
  /** A small side job, such as a title: thinking is off where it can be. */
  readonly isQuick?: boolean;
}

export type ReplyProgress =
  | { readonly type: 'text_delta' | 'reasoning_delta' | 'notice'; readonly text: string }
  | { readonly type: 'retry'; readonly waitMs: number; readonly cause: string };

export interface ReplyOptions {
  readonly signal: AbortSignal;
  readonly onProgress: (progress: ReplyProgress) => void;
}

/** Resolves once the whole reply has arrived. Retries, recording and replay are all functions of this shape. */
export type Model = (request: ModelRequest, options: ReplyOptions) => Promise<Reply>;
