import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { isPlaceholder } from './paths.ts';

/** The folders from the repository's root down to `folder`, or nothing outside a repository. */
export function foldersFromRepositoryRoot(folder: string): string[] | undefined {
  const git = join(folder, '.git');
  if (existsSync(git) && !isPlaceholder(git)) return [folder];
  const above = dirname(folder) === folder ? undefined : foldersFromRepositoryRoot(dirname(folder));
  return above && [...above, folder];
}

/** The branch, or a detached commit's short hash. It reads `HEAD`, since starting git costs more than a whole step. */
export function gitBranch(folder: string): string | undefined {
  const [root] = foldersFromRepositoryRoot(folder) ?? [];
  if (root === undefined) return undefined;
  const read = (path: string): string => (statSync(path).isFile() ? readFileSync(path, 'utf8').trim() : '');
  try {
    // In a worktree or a submodule, `.git` is a file that names the real folder.
    const gitFolder = resolve(root, /^gitdir: (.*)/.exec(read(join(root, '.git')))?.[1] ?? '.git');
    const head = read(join(gitFolder, 'HEAD'));
    return /^ref: refs\/heads\/(\S+)$/.exec(head)?.[1] ?? /^[0-9a-f]{7}/.exec(head)?.[0];
  } catch {
    return undefined;
  }
}
