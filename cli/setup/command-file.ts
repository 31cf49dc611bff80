import { constants } from 'node:fs';
import { access, lstat, mkdir, readFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { writeFileAtomically } from '../base/atomic-file.ts';
import { UserError, undefinedIfMissing } from '../base/errors.ts';
import { type Places, VERSIONS_FOLDER } from './places.ts';
import { POINTER } from './pointer.ts';

/** How every release recognises its own command file, so the words never change. */
const MARKER = 'Made by the qwen installer, which may replace or remove this file.';
const LARGEST_COMMAND_BYTES = 64 * 1024;

export function shellQuote(text: string): string {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}

export function commandPath(binDir: string, command: string): string {
  return join(binDir, process.platform === 'win32' ? `${command}.cmd` : command);
}

/** It names no version, so an update never has to rewrite it. */
function commandText({ libDir, binDir }: Places, command: string): string {
  if (process.platform !== 'win32') {
    return `#!/bin/sh\n# ${MARKER}\nexec ${shellQuote(join(libDir, 'bin', command))} "$@"\n`;
  }
  const lib = `%~dp0${relative(binDir, libDir)}`;
  return [
    '@echo off',
    `rem ${MARKER}`,
    'setlocal',
    `set /p QWEN_ACTIVE=<"${lib}\\${POINTER}"`,
    `"${lib}\\${VERSIONS_FOLDER}\\%QWEN_ACTIVE%\\bin\\${command}.cmd" %*`,
    '',
  ].join('\r\n');
}

/** Who made the file at `path`. A link is always someone else's; an empty file holds nothing to lose. */
export async function commandOwner(path: string): Promise<'nobody' | 'installer' | 'someone else'> {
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
