import { relative, sep } from 'node:path';
import { isInside } from '../base/paths.ts';
import type { ApprovalMode } from '../protocol/content.ts';
import type { Access } from './access.ts';
import type { Rules } from './rules.ts';

export type Verdict = { readonly action: 'allow' } | { readonly action: 'ask' | 'deny'; readonly why: string };

const ALLOW: Verdict = { action: 'allow' };
const PLAN_ONLY_READS: Verdict = {
  action: 'deny',
  why: 'plan mode only reads. Describe the change in your answer instead.',
};
const ask = (why: string): Verdict => ({ action: 'ask', why });

/** Files in these folders make git or the agent run commands later. Case is ignored, as macOS and Windows do. */
function isConfiguration(root: string, path: string): boolean {
  return relative(root, path)
    .split(sep)
    .some((part) => /^\.(qwen|git)[. ]*$/i.test(part));
}

function judgeEdit(path: string, mode: ApprovalMode, root: string): Verdict {
  if (mode === 'plan') return PLAN_ONLY_READS;
  if (!isInside(root, path)) return ask('this changes a file outside the working folder');
  if (isConfiguration(root, path)) return ask("this changes git's or the agent's own configuration");
  return mode === 'auto-edit' ? ALLOW : ask('this changes a file');
}

export interface Policy {
  readonly mode: ApprovalMode;
  readonly root: string;
  /** More folders that count as the workspace. */
  readonly otherFolders: readonly string[];
  readonly rules: Rules;
}

export async function judgeAccess(_tool: string, access: Access, { mode, root }: Policy): Promise<Verdict> {
  if (access.kind === 'question') return ask('this needs your answer');
  if (mode === 'yolo' || access.kind === 'none') return ALLOW;
  if (access.kind === 'fetch' || access.kind === 'mcp') return ask('this reaches outside the machine');
  if (access.kind === 'execute') {
    const { onlyReadsInside } = await import('./read-only-shell.ts');
    if (await onlyReadsInside(root, access.command, access.directory)) return ALLOW;
    return mode === 'plan' ? PLAN_ONLY_READS : ask('this command is not plainly read-only');
  }
  if (access.kind === 'edit') return judgeEdit(access.path, mode, root);
  return isInside(root, access.path) ? ALLOW : ask('this reads outside the working folder');
}
