/** What the CLI and an editor's companion agree on. */
import { cutText } from '../base/text/terminal.ts';

export const PORT_VARIABLE = 'QWEN_CODE_IDE_SERVER_PORT';
export const WORKSPACE_VARIABLE = 'QWEN_CODE_IDE_WORKSPACE_PATH';

export const CONTEXT_UPDATE = 'ide/contextUpdate';
export const DIFF_ACCEPTED = 'ide/diffAccepted';
export const DIFF_REJECTED = 'ide/diffRejected';

const MOST_FILES = 10;
const LONGEST_SELECTION = 16_384;

export interface OpenFile {
  readonly path: string;
  /** When it last had the focus. */
  readonly timestamp: number;
  readonly isActive?: boolean;
  /** Both count from 1. */
  readonly cursor?: { readonly line: number; readonly character: number };
  readonly selectedText?: string;
}

export interface WorkspaceState {
  readonly openFiles?: readonly OpenFile[];
  readonly isTrusted?: boolean;
}

/** The newest files, newest first. Only the first may be active, and have a cursor and a selection. */
export function withinLimits(files: readonly OpenFile[]): OpenFile[] {
  const newest = files.toSorted((one, other) => other.timestamp - one.timestamp).slice(0, MOST_FILES);
  return newest.map(({ path, timestamp, isActive, cursor, selectedText }, index) => ({
    path,
    timestamp,
    ...(index === 0 &&
      isActive && {
        isActive,
        ...(cursor && { cursor }),
        ...(selectedText && { selectedText: cutText(selectedText, LONGEST_SELECTION) }),
      }),
  }));
}
