import { lstat, readdir } from 'node:fs/promises';
import { UserError, undefinedIfMissing } from '../base/errors.ts';
import { scratchOwner } from '../base/files/atomic-file.ts';
import { isInside } from '../base/files/paths.ts';
import type { Identity } from '../base/identity.ts';
import { LOCKS_FOLDER, withLock } from '../host/lock.ts';
import { pruneVersions, removeLeftovers } from './clean-up.ts';
import { checkCommandPlace, writeCommand } from './command-file.ts';
import { damagedFiles, MANIFEST_FILE, type Manifest, readManifest } from './manifest.ts';
import type { Places } from './places.ts';
import { readPointer, showThroughPointer, switchPointer } from './pointer.ts';
import { type Origin, RECEIPT_FORMAT, readReceipt, versionsFrom, writeReceipt } from './receipt.ts';
import { machineTarget } from './targets.ts';
import { buildId, ensureVersionFolder, type UnpackedBuild } from './version-folders.ts';

export interface InstallRequest {
  /** An unpacked archive. It may be moved away. */
  readonly folder: string;
  readonly places: Places;
  readonly identity: Identity;
  readonly origin: Origin;
  readonly archiveSha256?: string;
  /** Any other version is refused. */
  readonly wantedVersion?: string;
}

export function checkVersion(manifest: Manifest, wanted: string | undefined): void {
  if (wanted === undefined || manifest.version === wanted) return;
  throw new UserError(`The archive holds version ${manifest.version}, not ${wanted}. Check --version and the source.`);
}

/** The build must be our product, for this machine, in the version that was asked for. */
export function checkManifest(manifest: Manifest, identity: Identity, wantedVersion: string | undefined): void {
  const machine = machineTarget().name;
  if (manifest.name !== identity.npmPackage) {
    throw new UserError(
      `The archive holds ${manifest.name}, not ${identity.npmPackage}. Use that product's installer.`,
    );
  }
  if (manifest.target !== machine) {
    throw new UserError(`The archive is for ${manifest.target}, but this machine needs ${machine}. Get that archive.`);
  }
  checkVersion(manifest, wantedVersion);
}

export async function checkBuild({ folder, identity, wantedVersion }: InstallRequest): Promise<UnpackedBuild> {
  const { manifest, hash } = await readManifest(folder);
  checkManifest(manifest, identity, wantedVersion);
  const [damaged] = await damagedFiles(folder, manifest);
  if (damaged !== undefined) {
    throw new UserError(`The archive is corrupt: ${damaged} does not match its manifest. Download it again.`);
  }
  return { folder, manifest, hash };
}

/** The runtime folder must be absent, empty or ours. A link is followed only to an install of ours. */
async function checkRuntimePlace({ libDir, binDir }: Places): Promise<void> {
  if (isInside(libDir, binDir)) {
    throw new UserError(`The command's folder cannot be inside ${libDir}. Choose another QWEN_INSTALL_BIN_DIR.`);
  }
  const info = await lstat(libDir).catch(undefinedIfMissing);
  if (info === undefined) return;
  const names = (await readdir(libDir).catch(undefinedIfMissing)) ?? [];
  if (names.includes(LOCKS_FOLDER) || (await readReceipt(libDir)) !== undefined) return;
  if (info.isDirectory() && names.every((name) => scratchOwner(name) !== undefined)) return;
  throw new UserError(
    `${libDir} is in the way, and this installer did not make it. Move it, or choose another folder with QWEN_INSTALL_LIB_DIR.`,
  );
}

/** Every step before `switchPointer` leaves the old version active, and every step after it is repeatable. */
async function activate(build: UnpackedBuild, request: InstallRequest): Promise<void> {
  const { places, identity, origin, archiveSha256 } = request;
  const { libDir, binDir } = places;
  await removeLeftovers(places);
  const receipt = await readReceipt(libDir);
  const earlier = versionsFrom(receipt, await readPointer(libDir)).filter(({ id }) => !id.startsWith(buildId(build)));
  const id = await ensureVersionFolder(build, libDir, identity.command);
  const versions = [{ id, archiveSha256 }, ...earlier.slice(0, 2)];
  const binDirs = new Set(receipt && [receipt.binDir, ...(receipt.earlierBinDirs ?? [])]);
  const earlierBinDirs = [...binDirs].filter((folder) => folder !== binDir);
  await writeReceipt(libDir, {
    ...receipt,
    formatVersion: RECEIPT_FORMAT,
    libDir,
    binDir,
    earlierBinDirs,
    origin,
    versions,
  });
  const topLevel = [MANIFEST_FILE, ...Object.keys(build.manifest.files)].map((path) => path.replace(/\/.*/, ''));
  await showThroughPointer(libDir, new Set(topLevel));
  await switchPointer(libDir, id);
  await writeCommand(places, identity.command);
  await pruneVersions(
    libDir,
    versions.slice(0, 2).map((version) => version.id),
  );
}

/** The one routine behind every install script and `update`. Resolves to the version that is now active. */
export async function install(request: InstallRequest): Promise<string> {
  const build = await checkBuild(request);
  await checkRuntimePlace(request.places);
  await checkCommandPlace(request.places, request.identity.command);
  await withLock(request.places.libDir, () => activate(build, request));
  return build.manifest.version;
}
