import { execFile } from 'node:child_process';
import { constants } from 'node:fs';
import { copyFile, mkdir, open, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { codeOf, messageOf, UserError } from '../base/errors.ts';
import { renamePatiently, scratchPath } from '../base/files/atomic-file.ts';
import { isObject } from '../base/json.ts';
import { oneLine } from '../base/text/terminal.ts';
import { removeVersion, versionIds } from './clean-up.ts';
import { damagedFiles, MANIFEST_FILE, type Manifest, readManifest } from './manifest.ts';
import { versionFolder } from './places.ts';
import { nativePaths, targetNamed } from './targets.ts';

const TRIAL_LIMIT_MS = 120_000;

/** An unpacked archive, with its manifest and that manifest's hash. */
export interface UnpackedBuild {
  readonly folder: string;
  readonly manifest: Manifest;
  readonly hash: string;
}

const filesOf = (manifest: Manifest): string[] => [MANIFEST_FILE, ...Object.keys(manifest.files)];

/** The name of a build's version folder. A repair cannot reuse the damaged folder's name, and adds a number. */
export function buildId({ manifest, hash }: UnpackedBuild): string {
  return `${manifest.version}-${hash.slice(0, 8)}`;
}

export function versionOfId(id: string): string {
  return id.replace(/-[0-9a-f]{8}(-\d{1,7})?$/, '');
}

export async function isIntact(folder: string, hash?: string): Promise<boolean> {
  const found = await readManifest(folder).catch(() => undefined);
  if (found === undefined || (hash !== undefined && found.hash !== hash)) return false;
  return (await damagedFiles(folder, found.manifest)).length === 0;
}

/** Starts a build once, the way that a user will. */
export async function trialRun(folder: string, manifest: Manifest, command: string): Promise<void> {
  const [program = '', ...args] =
    process.platform === 'win32'
      ? [join(folder, nativePaths(targetNamed(manifest.target)).node), join(folder, 'lib', 'cli.js')]
      : [join(folder, 'bin', command)];
  const printed = await promisify(execFile)(program, [...args, '--version'], { timeout: TRIAL_LIMIT_MS }).then(
    ({ stdout }) => stdout.trim(),
    (error: unknown) => (isObject(error) && String(error.stderr ?? '')) || messageOf(error),
  );
  if (printed === manifest.version) return;
  throw new UserError(
    `Version ${manifest.version} does not start on this machine (${oneLine(printed, 300) || 'it printed nothing'}), so it was not made active. Try another version, or report this.`,
  );
}

async function copyBuild({ folder, manifest }: UnpackedBuild, libDir: string, destination: string): Promise<void> {
  const scratch = scratchPath(libDir);
  try {
    for (const file of filesOf(manifest)) {
      await mkdir(dirname(join(scratch, file)), { recursive: true });
      await copyFile(join(folder, file), join(scratch, file), constants.COPYFILE_FICLONE);
    }
    await renamePatiently(scratch, destination);
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

/** Without this, a power cut could leave the pointer on files that never reached the disk. */
async function flush(folder: string, manifest: Manifest): Promise<void> {
  for (const file of filesOf(manifest)) {
    // Windows flushes only what is open for writing, and a scanner may be holding the file.
    const handle = await open(join(folder, file), process.platform === 'win32' ? 'r+' : 'r').catch(() => undefined);
    await handle?.sync().finally(() => handle.close());
  }
}

async function moveBuild(build: UnpackedBuild, libDir: string, destination: string): Promise<void> {
  await mkdir(dirname(destination), { recursive: true });
  // Windows cannot move a folder whose node.exe is running, and this process is that node.exe.
  if (process.platform === 'win32') return copyBuild(build, libDir, destination);
  await rename(build.folder, destination).catch((error: unknown) => {
    if (codeOf(error) !== 'EXDEV') throw error;
    return copyBuild(build, libDir, destination);
  });
}

/** Gives a verified build a version folder that starts, and resolves to its name. An intact copy is reused. */
export async function ensureVersionFolder(build: UnpackedBuild, libDir: string, command: string): Promise<string> {
  const taken = await versionIds(libDir);
  for (const id of taken.filter((name) => name.startsWith(buildId(build)))) {
    if (!(await isIntact(versionFolder(libDir, id), build.hash))) continue;
    await trialRun(versionFolder(libDir, id), build.manifest, command);
    return id;
  }
  let id = buildId(build);
  for (let copy = 2; taken.includes(id); copy++) id = `${buildId(build)}-${copy}`;
  const folder = versionFolder(libDir, id);
  await moveBuild(build, libDir, folder);
  try {
    await flush(folder, build.manifest);
    await trialRun(folder, build.manifest, command);
  } catch (error) {
    await removeVersion(libDir, id).catch(() => undefined);
    throw error;
  }
  return id;
}
