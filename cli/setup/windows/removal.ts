import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { rm, rmdir, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { isInside } from '../../base/files/paths.ts';
import { LOCKS_FOLDER } from '../../host/lock.ts';
import { systemProgram } from '../../host/programs.ts';
import { isInUse } from '../in-use.ts';
import type { Removal } from '../installation.ts';
import { MANIFEST_FILE } from '../manifest.ts';
import { type Places, VERSIONS_FOLDER } from '../places.ts';

/** Antivirus may hold a file for a moment. */
const PATIENTLY = { recursive: true, force: true, maxRetries: 10 } as const;
const LONGEST_WAIT_SECONDS = 24 * 60 * 60;

/** Only the usual root, which is named like the runtime folder in it, is the installer's own. */
function ownFolders({ libDir, binDir }: Places): string[] {
  const root = dirname(libDir);
  return dirname(binDir) === root && basename(root) === basename(libDir) ? [binDir, root] : [];
}

/** Paths reach it in variables, which neither a code page nor cmd's parser can spoil. */
function removalScript(emptyCount: number): string {
  const node = '"%QWEN_FOLDER%\\node\\node.exe"';
  const pause = '"%SystemRoot%\\System32\\ping.exe" -n 2 127.0.0.1';
  return [
    '@echo off',
    'setlocal EnableExtensions DisableDelayedExpansion',
    ':wait',
    `del /f /q ${node}`,
    // After node.exe has ended, this lets cmd read the last line of the launcher.
    pause,
    'set /a "QWEN_SECONDS_LEFT-=1"',
    'if %QWEN_SECONDS_LEFT% lss 0 goto :end',
    `if exist ${node} goto :wait`,
    'rmdir /s /q "%QWEN_FOLDER%"',
    // Each stays if the one before it does, so the locks go on marking a folder that is not empty as ours.
    ...Array.from({ length: emptyCount }, (_, index) => [
      `rmdir "%QWEN_EMPTY_${index}%"`,
      `if exist "%QWEN_EMPTY_${index}%" goto :end`,
    ]).flat(),
    ':end',
    'del "%~f0" & exit',
    '',
  ].join('\r\n');
}

/** Leaves a hidden cmd that removes a version's folder once its node.exe has ended, and then each of `ifEmpty`. */
async function removeOnceEnded(folder: string, ifEmpty: readonly string[]): Promise<void> {
  const script = `qwen-removal-${randomBytes(4).toString('hex')}.cmd`;
  await writeFile(join(tmpdir(), script), removalScript(ifEmpty.length), { flag: 'wx' });
  const env = {
    ...process.env,
    ...Object.fromEntries(ifEmpty.map((path, index) => [`QWEN_EMPTY_${index}`, path])),
    QWEN_FOLDER: folder,
    QWEN_SECONDS_LEFT: String(LONGEST_WAIT_SECONDS),
  };
  // Node's own children end with it, and a detached one would open a window for each ping. A grandchild does neither.
  const cmd = systemProgram('cmd.exe');
  const line = `"start "" /b "${cmd}" /d /c .\\${script}"`;
  const options = { env, cwd: tmpdir(), windowsHide: true, windowsVerbatimArguments: true };
  await once(spawn(cmd, ['/d', '/s', '/c', line], { ...options, stdio: 'ignore' }), 'exit');
}

/**
 * Windows cannot delete a node.exe that is running, so such a version goes when it ends. All else goes now: what is
 * removed later is nothing that a new install would use.
 */
export async function removeOnWindows({ whole }: Removal, places: Places): Promise<void> {
  const [versions, locks] = [join(places.libDir, VERSIONS_FOLDER), join(places.libDir, LOCKS_FOLDER)];
  const running: string[] = [];
  for (const path of whole.filter((each) => each !== locks)) {
    const isRunning = isInside(versions, path) && (await isInUse(path));
    if (isRunning) running.push(path);
    // Without its manifest a version counts as damaged, so a new install takes another folder.
    await rm(isRunning ? join(path, MANIFEST_FILE) : path, PATIENTLY);
  }
  const [binDir, ...root] = ownFolders(places);
  if (binDir !== undefined) await rmdir(binDir).catch(() => undefined);
  for (const folder of running) await removeOnceEnded(folder, [versions, locks, places.libDir, ...root]);
}
