import { constants } from 'node:fs';
import { access, lstat, mkdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { UserError, undefinedIfMissing } from '../base/errors.ts';
import { writeFileAtomically } from '../base/files/atomic-file.ts';
import { shellQuote } from '../base/text/shell-quote.ts';
import type { Places } from './places.ts';
import { windowsCommandText } from './windows/command-text.ts';

/** How every release recognises its own command file, so the words never change. */
const MARKER = 'Made by the qwen installer, which may replace or remove this file.';
const LARGEST_COMMAND_BYTES = 64 * 1024;

export function commandPath(binDir: string, command: string): string {
  return join(binDir, process.platform === 'win32' ? `${command}.cmd` : command);
}

/** It names no version, so an update never has to rewrite it. */
function commandText(places: Places, command: string): string {
  if (process.platform === 'win32') return windowsCommandText(places, command, MARKER);
  return `#!/bin/sh\n# ${MARKER}\nexec ${shellQuote(join(places.libDir, 'bin', command))} "$@"\n`;
}

/** Who made the file at `path`. A link is always someone else's; an empty file holds nothing to lose. */
async function commandOwner(path: string): Promise<'nobody' | 'installer' | 'someone else'> {
  const info = await lstat(path).catch(undefinedIfMissing);
  if (info === undefined) return 'nobody';
  if (!info.isFile() || info.size > LARGEST_COMMAND_BYTES) return 'someone else';
  return info.size === 0 || (await readFile(path, 'utf8')).includes(MARKER) ? 'installer' : 'someone else';
}

async function isCurrent(places: Places, command: string): Promise<boolean> {
  const path = commandPath(places.binDir, command);
  const read = access(path, constants.X_OK).then(() => readFile(path, 'utf8'));
  return (await read.catch(() => undefined)) === commandText(places, command);
}

/** Whether the command in `binDir` is ours, and starts the install in `libDir` and not some other. */
export async function startsInstall(places: Places, command: string): Promise<boolean> {
  const path = commandPath(places.binDir, command);
  return (await commandOwner(path)) === 'installer' && (await readFile(path, 'utf8')) === commandText(places, command);
}

/** Finds out, before anything changes, whether the command can be written. */
export async function checkCommandPlace(places: Places, command: string): Promise<void> {
  const path = commandPath(places.binDir, command);
  if ((await commandOwner(path)) === 'someone else') {
    throw new UserError(
      `${path} is in the way, and this installer did not make it. Remove it, or choose another folder with QWEN_INSTALL_BIN_DIR.`,
    );
  }
  if (await isCurrent(places, command)) return;
  await mkdir(places.binDir, { recursive: true });
  await access(places.binDir, constants.W_OK);
}

export async function writeCommand(places: Places, command: string): Promise<void> {
  if (await isCurrent(places, command)) return;
  await writeFileAtomically(commandPath(places.binDir, command), commandText(places, command), 0o755);
}
