import { constants } from 'node:fs';
import { open, readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf } from '../../base/errors.ts';

/** cmd does not know its process number, so `install-qwen.bat` names its stage with this one. */
export const BATCH_OWNER = 0;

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
export async function isBatchStageLive(stage: string): Promise<boolean> {
  if (process.platform !== 'win32') return true;
  try {
    // The script writes nothing else before it holds the file, and looking at it now could get in its way.
    const isStarting = (await readdir(stage)).every((name) => name === HELD_FILE);
    return isStarting ? Date.now() - (await stat(stage)).mtimeMs < STARTING_MS : await isHeld(join(stage, HELD_FILE));
  } catch {
    return true;
  }
}
