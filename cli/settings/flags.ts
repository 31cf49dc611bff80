import type { ApprovalMode } from '../protocol/session.ts';

export const APPROVAL_MODES: readonly ApprovalMode[] = ['plan', 'default', 'auto-edit', 'yolo'];

/** The agent's command-line options, as parsed. */
export interface Flags {
  readonly prompt?: string;
  readonly model?: string;
  readonly openaiBaseUrl?: string;
  readonly openaiApiKey?: string;
  readonly approvalMode?: ApprovalMode;
  readonly yolo?: boolean;
  readonly record?: string;
  readonly replay?: string;
  readonly debug?: boolean;
}
