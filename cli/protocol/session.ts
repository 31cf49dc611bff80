/** What a front end may know of the agent: the commands that a session takes and the events that it emits. */

import type { ApprovalAnswer, ApprovalMode, ToolCall, ToolStatus, Usage } from './content.ts';

export type SessionCommand =
  /** Starts a turn, after any that is running. */
  | { readonly type: 'prompt'; readonly text: string }
  /** The first answer to a request wins; later ones are ignored. */
  | { readonly type: 'answer'; readonly requestId: string; readonly answer: ApprovalAnswer }
  | { readonly type: 'interrupt' }
  | { readonly type: 'configure'; readonly approvalMode: ApprovalMode };

export type TurnEnd =
  | { readonly reason: 'done'; readonly answer: string }
  | { readonly reason: 'interrupted' }
  | { readonly reason: 'error'; readonly message: string; readonly stack?: string };

/** Plain JSON. Each turn emits one `turn_started` first and one `turn_ended` last. */
export type SessionEvent =
  | { readonly type: 'turn_started' }
  | { readonly type: 'text_delta' | 'reasoning_delta'; readonly text: string }
  /** The deltas since the last `reply` are void, and the request is sent again after the wait. */
  | { readonly type: 'retry'; readonly waitMs: number; readonly cause: string }
  | {
      readonly type: 'reply';
      readonly text: string;
      readonly reasoning: string;
      readonly calls: readonly ToolCall[];
      readonly usage?: Usage;
    }
  | { readonly type: 'approval_requested'; readonly requestId: string; readonly call: ToolCall; readonly why: string }
  | { readonly type: 'approval_resolved'; readonly requestId: string; readonly allowed: boolean }
  | { readonly type: 'tool_started'; readonly call: ToolCall; readonly summary: string }
  /** Once for every call. One that was refused or malformed has no `tool_started`. */
  | { readonly type: 'tool_finished'; readonly call: ToolCall; readonly status: ToolStatus; readonly output: string }
  | { readonly type: 'notice'; readonly text: string }
  | ({ readonly type: 'turn_ended' } & TurnEnd);

export interface Session {
  readonly id: string;
  send(command: SessionCommand): void;
  /** Returns the function that unsubscribes. */
  subscribe(listener: (event: SessionEvent) => void): () => void;
  /** Interrupts the turn, drops waiting prompts and ends background commands. */
  close(): Promise<void>;
}
