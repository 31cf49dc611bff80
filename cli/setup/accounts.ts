// Who may change an install, and who may run it.

import { constants } from 'node:fs';
import { access, chmod, mkdtemp, readFile, rm, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { codeOf, UserError, undefinedIfMissing } from '../base/errors.ts';
import { scratchPath } from '../base/files/atomic-file.ts';
import { isInside } from '../base/files/paths.ts';
import type { Places } from './places.ts';

/**
 * Root takes on the account that owns the install, so that `sudo` leaves no file which that user cannot remove.
 * Anyone who may not change it is told who may.
 */
export async function actAsOwner({ libDir }: Places, commandLine: string): Promise<void> {
  const { uid, gid } = await stat(libDir);
  if (process.getuid?.() === 0 && uid !== 0) {
    process.setgroups?.([gid]);
    process.setgid?.(gid);
    process.setuid?.(uid);
  }
  if (await isWritable(libDir)) return;
  if (process.platform === 'win32')
    throw new UserError(`Only an administrator can change ${libDir}. Ask one to run "${commandLine}".`);
  const users = await readFile('/etc/passwd', 'utf8').catch(() => '');
  const owner =
    uid === 0 ? 'root' : (new RegExp(`^([^:\\n]+):[^:\\n]*:${uid}:`, 'm').exec(users)?.[1] ?? `the user ${uid}`);
  if (uid === process.getuid?.())
    throw new UserError(`${libDir} is read-only. Make it writable, and run "${commandLine}" again.`);
  throw new UserError(
    `Only ${owner} can change ${libDir}. Ask your administrator to run "${uid === 0 ? 'sudo ' : ''}${commandLine}".`,
  );
}

async function isWritable(folder: string): Promise<boolean> {
  const isRefusal = (error: unknown): boolean => ['EACCES', 'EPERM', 'EROFS'].includes(codeOf(error) ?? '');
  // On Windows, `access` does not look at a folder's permissions.
  const probe =
    process.platform === 'win32'
      ? mkdtemp(scratchPath(folder)).then((path) => rm(path, { recursive: true }))
      : access(folder, constants.W_OK);
  return probe.then(
    () => true,
    (error: unknown) => !isRefusal(error),
  );
}

/** An install outside the home is for every user, whatever the umask, and one that was readable to all stays so. */
export async function isForEveryone({ libDir }: Places): Promise<boolean> {
  if (process.platform === 'win32') return false;
  const info = await stat(libDir).catch(undefinedIfMissing);
  return !isInside(homedir(), libDir) || homedir() === '/' || ((info?.mode ?? 0) & 0o005) === 0o005;
}

/** `paths` are relative to `folder`. The folders between are opened too. */
export async function openToEveryone(folder: string, paths: readonly string[]): Promise<void> {
  const above = (path: string): string[] => (path === '.' ? [path] : [path, ...above(dirname(path))]);
  for (const path of new Set(paths.flatMap(above))) {
    const { mode } = await stat(join(folder, path));
    const wanted = mode | (mode & 0o100 ? 0o055 : 0o044);
    if (wanted !== mode) await chmod(join(folder, path), wanted & 0o7777);
  }
}
