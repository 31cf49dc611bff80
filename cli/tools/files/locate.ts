import { type Dirent, existsSync, readdirSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { basename, dirname, join, relative } from 'node:path';
import { UserError } from '../../base/errors.ts';
import { isInside, realLocation, resolveTyped } from '../../base/files/paths.ts';
import type { ToolContext } from '../tool.ts';

const MAX_NEIGHBOURS = 30;

export interface Located {
  /** Absolute, with links resolved. */
  readonly path: string;
  /** The path as a result names it: relative inside the workspace. */
  readonly shown: string;
  /** Opens a result when another file was used than the one asked for; otherwise empty. */
  readonly note: string;
}

export async function locate(root: string, given: string): Promise<Located> {
  const path = await realLocation(resolveTyped(root, given));
  return { path, shown: isInside(root, path) ? relative(root, path) || '.' : path, note: '' };
}

const withoutSpaces = (name: string): string => name.replaceAll(' ', '');

/** Qwen models put spaces between CJK and Latin characters, even in file names. */
async function respaced(path: string): Promise<string> {
  if (existsSync(path) || dirname(path) === path) return path;
  const parent = await respaced(dirname(path));
  const name = basename(path);
  const mayBeRespaced = name.includes(' ') && /\P{ASCII}/u.test(name) && !existsSync(join(parent, name));
  const siblings = mayBeRespaced ? await readdir(parent).catch(() => []) : [];
  const [match, another] = siblings.filter((sibling) => withoutSpaces(sibling) === withoutSpaces(name));
  return join(parent, match !== undefined && another === undefined ? match : name);
}

/** Like `locate`, for a file that should be there: a name that differs only by added spaces finds its one sibling. */
export async function locateExisting(root: string, given: string): Promise<Located> {
  const asked = await locate(root, given);
  const path = await respaced(asked.path);
  if (path === asked.path || !existsSync(path)) return asked;
  const found = await locate(root, path);
  return { ...found, note: `[${asked.shown} does not exist; using ${found.shown}]\n` };
}

/** Names what the nearest folder holds. Told only that a path is wrong, a small model tries the same one again. */
export function neighbours(path: string, context: ToolContext): string {
  const { root, isHidden } = context;
  if (!isInside(root, path) || isHidden(path)) return '';
  let entries: Dirent[];
  try {
    entries = readdirSync(path, { withFileTypes: true });
  } catch {
    return path === root ? '' : neighbours(dirname(path), context);
  }
  const names = entries
    .filter(({ name }) => !name.startsWith('.') && !isHidden(join(path, name)))
    .map((entry) => (entry.isDirectory() ? `${entry.name}/` : entry.name));
  if (names.length === 0 || names.length > MAX_NEIGHBOURS) return '';
  return ` ${path === root ? 'The working folder' : relative(root, path)} has: ${names.sort().join(', ')}`;
}

export function missingFile(file: Located, context: ToolContext): UserError {
  const advice = neighbours(file.path, context) || ' Find the right path with glob.';
  return new UserError(`${file.shown} does not exist.${advice}`);
}
