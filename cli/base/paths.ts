import { readlink, realpath } from 'node:fs/promises';
import { homedir } from 'node:os';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { undefinedIfMissing } from './errors.ts';

/** The folder for the user's settings and sessions. */
export function qwenHome(env: NodeJS.ProcessEnv = process.env): string {
  return resolve(env.QWEN_HOME || join(homedir(), '.qwen'));
}

/** Whether `path` is `folder` or lies below it. Both are absolute. */
export function isInside(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way !== '..' && !way.startsWith(`..${sep}`) && !isAbsolute(way);
}

/** Where a path leads once links are followed, even if the file, or a link's target, is not there yet. */
export async function realLocation(path: string): Promise<string> {
  const existing = await realpath(path).catch(undefinedIfMissing);
  if (existing !== undefined) return existing;
  if (dirname(path) === path) return path;
  const parent = await realLocation(dirname(path));
  const target = await readlink(path).catch(() => undefined);
  return target === undefined ? join(parent, basename(path)) : realLocation(resolve(parent, target));
}

/** The folder of the running entry, `cli.js` or `setup.js`, with links resolved, so an update cannot move it. */
export function bundleFolder(): string {
  const folder = dirname(fileURLToPath(import.meta.url));
  return basename(folder) === 'chunks' ? dirname(folder) : folder;
}
