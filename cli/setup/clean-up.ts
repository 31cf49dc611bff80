import { constants } from 'node:fs';
import { open, readdir, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { codeOf } from '../base/errors.ts';
import { scratchOwner, scratchPath } from '../base/files/atomic-file.ts';
import { isInside } from '../base/files/paths.ts';
import { isRunning } from '../host/processes.ts';
import { isInUse } from './in-use.ts';
import { type Places, VERSIONS_FOLDER, versionFolder } from './places.ts';

/** cmd does not know its process number, so `install-qwen.bat` names its stage with this one. */
const BATCH_OWNER = 0;

/** The script holds this file open for as long as it works in the stage. */
const HELD_FILE = 'in-use';
/** libuv's flag for opening a file only if nobody else has it open. Node passes it on, but has no name for it. */
const UV_FS_O_EXLOCK = 0x1000_0000;
const STARTING_MS = 10 * 60_000;

async function isHeld(path: string): Promise<boolean> {
  try {
    await (await open(path, constants.O_RDONLY | UV_FS_O_EXLOCK)).close();
    return false;
  } catch (error) {
    return codeOf(error) !== 'ENOENT';
  }
}

/** Whether the script that made a stage may still be running. When that cannot be told, it is taken to be. */
async function isBatchStageLive(stage: string): Promise<boolean> {
  if (process.platform !== 'win32') return true;
  try {
    // The script writes nothing else before it holds the file, and looking at it now could get in its way.
    const isStarting = (await readdir(stage)).every((name) => name === HELD_FILE);
    return isStarting ? Date.now() - (await stat(stage)).mtimeMs < STARTING_MS : await isHeld(join(stage, HELD_FILE));
  } catch {
    return true;
  }
}

/** Tidying never fails an install: what stays is tried again next time. */
const ignoreFailure = (): undefined => undefined;

/** Removes the staging folders and half-written files of processes that were killed. */
export async function removeLeftovers({ libDir, binDir }: Places): Promise<void> {
  for (const folder of [dirname(libDir), libDir, binDir]) {
    for (const name of (await readdir(folder).catch(ignoreFailure)) ?? []) {
      const owner = scratchOwner(name);
      const path = join(folder, name);
      // A killed script's hand-over may be the very process that is running this.
      if (owner === undefined || isInside(path, process.execPath)) continue;
      if (owner === BATCH_OWNER ? await isBatchStageLive(path) : isRunning(owner)) continue;
      await rm(path, { recursive: true, force: true }).catch(ignoreFailure);
    }
  }
}

/** Renames first, so that a half-deleted folder never looks like a version. */
export async function removeVersion(libDir: string, id: string): Promise<void> {
  const doomed = scratchPath(libDir);
  await rename(versionFolder(libDir, id), doomed);
  await rm(doomed, { recursive: true, force: true });
}

export async function versionIds(libDir: string): Promise<string[]> {
  const names = (await readdir(join(libDir, VERSIONS_FOLDER)).catch(ignoreFailure)) ?? [];
  return names.filter((name) => /^\d.*-[0-9a-f]{8}(-\d+)?$/.test(name));
}

/** Removes every version but `keep` and those that an agent is running from. */
export async function pruneVersions(libDir: string, keep: readonly string[]): Promise<void> {
  for (const id of await versionIds(libDir)) {
    if (keep.includes(id) || (await isInUse(versionFolder(libDir, id)).catch(() => true))) continue;
    await removeVersion(libDir, id).catch(ignoreFailure);
  }
}
