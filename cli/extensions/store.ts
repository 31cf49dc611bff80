// Changes to the extensions folder: one at a time, and each whole or not at all.
import { existsSync } from 'node:fs';
import { mkdir, readdir, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { UserError } from '../base/errors.ts';
import { renamePatiently, scratchOwner, scratchPath } from '../base/files/atomic-file.ts';
import { withLock } from '../host/lock.ts';
import { isRunning } from '../host/processes.ts';
import type { Configuration } from '../settings/configuration.ts';
import { extensionsFolder } from './records.ts';

const OUTGOING = '.qwen-outgoing-';

const remove = (path: string): Promise<void> => rm(path, { recursive: true, force: true, maxRetries: 3 });

/** Puts back what a killed update had moved aside, and removes what killed processes left. */
async function recover(folder: string): Promise<void> {
  for (const name of await readdir(folder)) {
    const [path, owner] = [join(folder, name), scratchOwner(name)];
    if (owner !== undefined && !isRunning(owner)) await remove(path);
    if (!name.startsWith(OUTGOING)) continue;
    const place = join(folder, name.slice(OUTGOING.length));
    await (existsSync(place) ? discard(path) : renamePatiently(path, place));
  }
}

export function locked<Result>(home: string, work: () => Promise<Result>): Promise<Result> {
  return withLock(extensionsFolder(home), work, () => undefined);
}

/** Comes before every change. */
export async function prepareStore({ home, root, trust }: Configuration): Promise<void> {
  if (trust === 'untrusted') {
    throw new UserError(`${root} is marked DO_NOT_TRUST, so extensions cannot be changed here. Use another folder.`);
  }
  await locked(home, () => recover(extensionsFolder(home)));
}

/** Lends a private folder on the same disk as the extensions, so that a rename can finish the work. */
export async function withScratch<Result>(home: string, work: (folder: string) => Promise<Result>): Promise<Result> {
  const folder = scratchPath(extensionsFolder(home));
  await mkdir(folder, { mode: 0o700 });
  try {
    return await work(folder);
  } finally {
    await remove(folder);
  }
}

/** Renames first, so that a half-deleted folder never looks like an extension. */
export async function discard(place: string): Promise<void> {
  const doomed = scratchPath(dirname(place));
  await renamePatiently(place, doomed);
  await remove(doomed);
}

export async function replace(place: string, staged: string): Promise<void> {
  const outgoing = join(dirname(place), OUTGOING + basename(place));
  await renamePatiently(place, outgoing);
  try {
    await renamePatiently(staged, place);
  } catch (error) {
    await renamePatiently(outgoing, place);
    throw error;
  }
  await discard(outgoing);
}
