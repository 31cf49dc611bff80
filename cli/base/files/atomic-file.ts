import { randomBytes } from 'node:crypto';
import { renameSync } from 'node:fs';
import { open, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../errors.ts';

const BUSY_CODES = new Set(['EPERM', 'EACCES', 'EBUSY']);
const BUSY_WAITS_MS = [10, 25, 50, 100, 250, 500, 1000, 2000, 3000, 3000];

/** Renames, waiting on Windows while antivirus or an indexer holds a file that was just written. */
export async function renamePatiently(from: string, to: string, check?: () => void): Promise<void> {
  // In one step, so that nothing else in this process can come between the two.
  const attempt = (): void => {
    check?.();
    renameSync(from, to);
  };
  for (const wait of process.platform === 'win32' ? BUSY_WAITS_MS : []) {
    try {
      return attempt();
    } catch (error) {
      if (!BUSY_CODES.has(codeOf(error) ?? '')) throw error;
      await sleep(wait);
    }
  }
  attempt();
}

/** An unused name in `folder` that says which process made it, so that what a killed one left can be told apart. */
export function scratchPath(folder: string): string {
  return join(folder, `.qwen-scratch-${process.pid}-${randomBytes(4).toString('hex')}`);
}

/** The process that made a scratch name. The install scripts name their staging folders the same way. */
export function scratchOwner(name: string): number | undefined {
  const pid = /^\.qwen-scratch-(\d+)-/.exec(name)?.[1];
  return pid === undefined ? undefined : Number(pid);
}

/**
 * Replaces a file in one step: a reader, or a crash, sees the old content or the new. A link is replaced, not followed.
 * `check` runs at the last moment, and throws to leave the file alone.
 */
export async function writeFileAtomically(
  path: string,
  content: string | Uint8Array,
  mode?: number,
  owner?: { uid: number; gid: number },
  check?: () => void,
): Promise<void> {
  const scratch = scratchPath(dirname(path));
  try {
    const file = await open(scratch, 'wx', mode);
    try {
      await file.writeFile(content);
      // Only root may give a file away; anyone else's replacement stays their own.
      if (owner !== undefined) await file.chown(owner.uid, owner.gid).catch(() => undefined);
      if (mode !== undefined) await file.chmod(mode);
      await file.sync();
    } finally {
      await file.close();
    }
    await renamePatiently(scratch, path, check);
  } catch (error) {
    await rm(scratch, { force: true });
    throw error;
  }
}
