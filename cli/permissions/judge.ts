import { relative, sep } from 'node:path';
import { isInside } from '../base/paths.ts';
import type { ApprovalMode } from '../protocol/session.ts';
import type { Access } from './access.ts';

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

export async function judgeAccess(access: Access, mode: ApprovalMode, root: string): Promise<Verdict> {
  if (mode === 'yolo') return ALLOW;
  if (access.kind === 'execute') {
    const { onlyReadsInside } = await import('./read-only-shell.ts');
    if (await onlyReadsInside(root, access.command, access.directory)) return ALLOW;
    return mode === 'plan' ? PLAN_ONLY_READS : ask('this command is not plainly read-only');
  }
  if (access.kind === 'edit') return judgeEdit(access.path, mode, root);
  return isInside(root, access.path) ? ALLOW : ask('this reads outside the working folder');
}
