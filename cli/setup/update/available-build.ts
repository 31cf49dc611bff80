import { constants } from 'node:fs';
import { copyFile, mkdir, mkdtemp, readdir, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { formatBytes } from '../../base/console/progress-bar.ts';
import { UserError, undefinedIfMissing } from '../../base/errors.ts';
import type { Identity } from '../../base/identity.ts';
import { printProgress, printWarning } from '../../base/text/terminal.ts';
import { CHECKSUM_LIST, sha256, sha256OfFile } from '../checksums.ts';
import { type Manifest, parseManifest, readManifest } from '../manifest.ts';
import { findRelease, openRelease, type Release, readListed } from '../sources/release.ts';
import { LARGE_FILE_BYTES, localFolder, type ReleaseFolder } from '../sources/release-folder.ts';
import { assetNames, machineTarget, nativePaths } from '../targets.ts';
import { isIntact } from '../version-folders.ts';
import { type PackedFormat, unpack } from './unpack.ts';

/** The build that a source has for this machine. */
export interface AvailableBuild {
  readonly manifest: Manifest;
  readonly archiveSha256?: string;
  /** Resolves to a folder with exactly this build, every file verified, if the small update can make it. */
  assembled?(): Promise<string | undefined>;
  /** Resolves to the unpacked archive, which has not been checked against its manifest. */
  unpacked(): Promise<string>;
}

export interface UpdateContext {
  readonly identity: Identity;
  /** Where to unpack. It is made on first use, so that a look at the version writes nothing. */
  readonly stage: string;
  readonly activeFolder: string;
  readonly activeArchiveSha256?: string;
}

const namesFor = ({ identity }: UpdateContext): ReturnType<typeof assetNames> =>
  assetNames(identity.archiveStem, machineTarget());

async function unpackAfresh(
  context: UpdateContext,
  bytes: Buffer,
  format: PackedFormat,
  label: string,
): Promise<string> {
  await mkdir(context.stage, { recursive: true });
  return unpack({ bytes, format, label }, await mkdtemp(join(context.stage, 'try-')), context.identity.archiveStem);
}

async function fetchAndUnpack(
  context: UpdateContext,
  release: Release,
  name: string,
  format: PackedFormat,
): Promise<string | undefined> {
  const bytes = await readListed(release, name);
  if (bytes === undefined) return undefined;
  printProgress(`Downloaded ${name} (${formatBytes(bytes.length)})`);
  return unpackAfresh(context, bytes, format, name);
}

async function fromArchive(context: UpdateContext, release: Release): Promise<string> {
  const { archive } = namesFor(context);
  const folder = await fetchAndUnpack(context, release, archive, machineTarget().extension);
  if (folder !== undefined) return folder;
  const lack = release.hashes.has(archive) ? `has no ${archive} (404)` : `has no ${CHECKSUM_LIST} entry for ${archive}`;
  throw new UserError(`${release.folder.label} ${lack}. Check the address, or use another mirror.`);
}

/** The small asset and our own Node and ripgrep, if together they make exactly the build with that manifest. */
async function fromSmallUpdate(
  context: UpdateContext,
  release: Release,
  manifest: Manifest,
): Promise<string | undefined> {
  const names = namesFor(context);
  const native = Object.values(nativePaths(machineTarget()));
  const active = await readManifest(context.activeFolder).catch(() => undefined);
  // The manifests tell whether the runtime changed. Damage to our copy shows when the new tree is checked.
  const isUnchanged = (path: string): boolean => manifest.files[path]?.sha256 === active?.manifest.files[path]?.sha256;
  if (!native.every(isUnchanged)) return undefined;
  const folder = await fetchAndUnpack(context, release, names.update, 'tar.br');
  if (folder === undefined) return undefined;
  for (const path of native) {
    await mkdir(dirname(join(folder, path)), { recursive: true });
    // Not a hard link, or damage to one version would reach the other.
    await copyFile(join(context.activeFolder, path), join(folder, path), constants.COPYFILE_FICLONE).catch(
      undefinedIfMissing,
    );
  }
  return (await isIntact(folder, release.hashes.get(names.manifest))) ? folder : undefined;
}

async function offerOfFolder(
  folder: string,
  archiveSha256: string | undefined,
  label: string,
): Promise<AvailableBuild> {
  return { manifest: (await readManifest(folder, label)).manifest, archiveSha256, unpacked: async () => folder };
}

export async function remoteOffer(context: UpdateContext, folder: ReleaseFolder): Promise<AvailableBuild> {
  const names = namesFor(context);
  const release = await openRelease(folder, context.identity.publicKeys);
  const archiveSha256 = release.hashes.get(names.archive);
  const published = await readListed(release, names.manifest);
  if (published !== undefined) {
    const manifest = parseManifest(published.toString(), `${folder.label}/${names.manifest}`);
    return {
      manifest,
      archiveSha256,
      assembled: () => fromSmallUpdate(context, release, manifest),
      unpacked: () => fromArchive(context, release),
    };
  }
  // A mirror with archives alone tells its version only through the archive.
  const isActive =
    archiveSha256 && archiveSha256 === context.activeArchiveSha256 && (await isIntact(context.activeFolder));
  return offerOfFolder(
    isActive ? context.activeFolder : await fromArchive(context, release),
    archiveSha256,
    names.archive,
  );
}

/** This machine's archive in a folder, which a browser may have renamed. */
async function pickArchive(context: UpdateContext, folder: string, release: Release | undefined): Promise<string> {
  const { archive } = namesFor(context);
  const names = await readdir(folder);
  if (names.includes(archive) || release === undefined) return archive;
  for (const name of names.filter((each) => each.startsWith(context.identity.archiveStem))) {
    if ((await sha256OfFile(join(folder, name)).catch(() => '')) === release.hashes.get(archive)) return name;
  }
  return archive;
}

export async function localOffer(context: UpdateContext, path: string): Promise<AvailableBuild> {
  const isFolder = (await stat(path).catch(undefinedIfMissing))?.isDirectory();
  const folder = localFolder(isFolder ? path : dirname(path));
  const release = await findRelease(folder, context.identity.publicKeys);
  const name = isFolder ? await pickArchive(context, path, release) : basename(path);
  const file = join(folder.label, name);
  const bytes = await folder.read(name, LARGE_FILE_BYTES);
  if (bytes === undefined) throw new UserError(`Cannot read ${file}. Check the path given to --archive.`);
  const hash = sha256(bytes);
  if (release === undefined)
    printWarning(`There is no ${CHECKSUM_LIST} beside ${file}, so its checksum was not verified.`);
  else if (![...release.hashes.values()].includes(hash)) {
    throw new UserError(
      `The checksum of ${file} (${hash}) is not in the ${CHECKSUM_LIST} beside it. Copy both files again.`,
    );
  }
  return offerOfFolder(await unpackAfresh(context, bytes, machineTarget().extension, file), hash, file);
}
