import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { decodeSavedText } from '../base/files/saved-text.ts';
import { Runner } from '../host/runner/runner.ts';
import { git } from './programs.ts';
import type { Review } from './state.ts';

type Origin = Pick<Review, 'root' | 'worktree'>;

/** A file that a pull request must not be able to change: for one, it is read from the base branch. */
export async function readTrusted({ root, worktree }: Origin, path: string): Promise<string | undefined> {
  if (!worktree) return readFile(join(root, path)).then(decodeSavedText, () => undefined);
  const command = ['git', 'cat-file', 'blob', `${worktree.baseSha}:${path}`];
  const { code, stdout } = await new Runner(process.env).run(command, { cwd: root });
  return code === 0 ? decodeSavedText(stdout) : undefined;
}

export async function listTrusted({ root, worktree }: Origin, folder: string): Promise<string[]> {
  if (!worktree) return (await readdir(join(root, folder)).catch(() => [])).map((name) => `${folder}/${name}`);
  return (await git(root, 'ls-tree', '--name-only', '-z', worktree.baseSha, `${folder}/`)).split('\0').filter(Boolean);
}

/** What is under `## Code Review`, up to the next heading of that level or above. */
export function codeReviewSection(markdown: string): string {
  const kept: string[] = [];
  let [inSection, inCode] = [false, false];
  for (const line of markdown.split('\n')) {
    if (/^\s*(```|~~~)/.test(line)) inCode = !inCode;
    if (!inCode && /^##?\s/.test(line)) inSection = /^##\s+code review[\s#]*$/i.test(line);
    else if (inSection) kept.push(line);
  }
  return kept.join('\n');
}

/** The project's own review rules, combined. */
export async function readRules(origin: Origin): Promise<string> {
  const read = (path: string): Promise<string | undefined> => readTrusted(origin, path);
  const parts = [
    await read('.qwen/review-rules.md'),
    (await read('.github/copilot-instructions.md')) ?? (await read('copilot-instructions.md')),
    codeReviewSection((await read('AGENTS.md')) ?? ''),
    codeReviewSection((await read('QWEN.md')) ?? ''),
  ];
  return parts
    .map((part) => part?.trim())
    .filter(Boolean)
    .join('\n\n');
}
