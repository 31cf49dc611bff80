import { constants } from 'node:fs';
import { copyFile, mkdir, mkdtemp, readdir, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { formatBytes } from '../../base/console/progress-bar.ts';
import { UserError, undefinedIfMissing } from '../../base/errors.ts';
import { printProgress, printWarning } from '../../base/text/terminal.ts';
import { CHECKSUM_LIST, sha256, sha256OfFile } from '../checksums.ts';
import type { InstallRequest } from '../install.ts';
import { type Manifest, parseManifest, readManifest } from '../manifest.ts';
import type { IndexReader } from '../sources/channels.ts';
import { checkSignature, findRelease, openRelease, type Release, readListed } from '../sources/release.ts';
import { LARGE_FILE_BYTES, type ReleaseFolder } from '../sources/release-folder.ts';
import { assetNames, isNativeFile, machineTarget } from '../targets.ts';
import type { KeyRing } from '../trust.ts';
import { isIntact } from '../version-folders.ts';
import { type PackedFormat, unpack } from './unpack.ts';

/** The build that a source has for this machine. */
export interface AvailableBuild extends Pick<InstallRequest, 'archiveSha256' | 'verifiedBy' | 'signer'> {
  readonly manifest: Manifest;
  /** Resolves to a folder with exactly this build, every file verified, if the small update can make it. */
  assembled?(): Promise<string | undefined>;
  /** Resolves to the unpacked archive, which has not been checked against its manifest. */
  unpacked(): Promise<string>;
}

export interface UpdateContext extends IndexReader {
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
  const { archive, xz } = namesFor(context);
  const folder =
    (await fetchAndUnpack(context, release, xz, 'tar.xz')) ??
    (await fetchAndUnpack(context, release, archive, machineTarget().extension));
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
  const native = Object.keys(manifest.files).filter((path) => isNativeFile(path, machineTarget()));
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

type Proof = Pick<AvailableBuild, 'archiveSha256' | 'verifiedBy' | 'signer'>;

async function unpackedBuild(folder: string, proof: Proof, label: string): Promise<AvailableBuild> {
  return { manifest: (await readManifest(folder, label)).manifest, ...proof, unpacked: async () => folder };
}

async function proofFrom(release: Release, keys: KeyRing): Promise<Proof> {
  const signer = await checkSignature(release, keys);
  return { verifiedBy: signer === undefined ? 'checksum' : 'signature', signer };
}

export async function remoteBuild(context: UpdateContext, folder: ReleaseFolder): Promise<AvailableBuild> {
  const names = namesFor(context);
  const release = await openRelease(folder);
  const archiveSha256 = release.hashes.get(names.archive) ?? release.hashes.get(names.xz);
  const proof = { ...(await proofFrom(release, context.keys)), archiveSha256 };
  const published = await readListed(release, names.manifest);
  if (published !== undefined) {
    const manifest = parseManifest(published.toString(), `${folder.label}/${names.manifest}`);
    return {
      manifest,
      ...proof,
      assembled: () => fromSmallUpdate(context, release, manifest),
      unpacked: () => fromArchive(context, release),
    };
  }
  // A mirror with archives alone tells its version only through the archive.
  const isActive =
    archiveSha256 && archiveSha256 === context.activeArchiveSha256 && (await isIntact(context.activeFolder));
  return unpackedBuild(isActive ? context.activeFolder : await fromArchive(context, release), proof, names.archive);
}

/** This machine's archive in a folder, which a browser may have renamed. gzip comes first, as it unpacks faster. */
async function pickArchive(context: UpdateContext, folder: string, release: Release | undefined): Promise<string> {
  const { archive, xz } = namesFor(context);
  const names = await readdir(folder).catch((): string[] => []);
  const usual = [archive, xz].find((name) => names.includes(name));
  if (usual !== undefined || release === undefined) return usual ?? archive;
  for (const name of names.filter((each) => each.startsWith(context.identity.archiveStem))) {
    const hash = await sha256OfFile(join(folder, name)).catch(() => '');
    if (hash === release.hashes.get(archive) || hash === release.hashes.get(xz)) return name;
  }
  return archive;
}

/** `path` is what the user gave: an archive in `folder`, or a folder. */
export async function localBuild(context: UpdateContext, folder: ReleaseFolder, path: string): Promise<AvailableBuild> {
  const release = await findRelease(folder);
  const name = (await stat(path)).isDirectory() ? await pickArchive(context, folder.label, release) : basename(path);
  const file = join(folder.label, name);
  const bytes = await folder.read(name, LARGE_FILE_BYTES);
  if (bytes === undefined) throw new UserError(`Cannot read ${file}. Check the path given to --archive.`);
  const archiveSha256 = sha256(bytes);
  const proof: Proof = release ? await proofFrom(release, context.keys) : { verifiedBy: 'nothing' };
  if (release === undefined && context.keys.requiresSignature)
    throw new UserError(
      `There is no ${CHECKSUM_LIST} beside ${file}, so no signature can be checked. Copy the whole release.${context.keys.policyNote ?? ''}`,
    );
  if (release === undefined)
    printWarning(`There is no ${CHECKSUM_LIST} beside ${file}, so its checksum was not verified.`);
  else if (![...release.hashes.values()].includes(archiveSha256)) {
    throw new UserError(
      `The checksum of ${file} (${archiveSha256}) is not in the ${CHECKSUM_LIST} beside it. Copy both files again.`,
    );
  }
  const format = bytes.toString('latin1', 1, 5) === '7zXZ' ? 'tar.xz' : machineTarget().extension;
  return unpackedBuild(await unpackAfresh(context, bytes, format, file), { ...proof, archiveSha256 }, file);
}
