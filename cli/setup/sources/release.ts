import { UserError } from '../../base/errors.ts';
import { CHECKSUM_LIST, isSignedBy, parseChecksums, SIGNATURE_NAMES, sha256 } from '../checksums.ts';
import { LARGE_FILE_BYTES, type ReleaseFolder, SMALL_FILE_BYTES } from './release-folder.ts';

/** Two files disagree, as they do for a moment when "latest" moves between one request and the next. */
export class MismatchError extends UserError {}

/** A folder whose checksum list can be trusted. */
export interface Release {
  readonly folder: ReleaseFolder;
  readonly list: Buffer;
  readonly hashes: ReadonlyMap<string, string>;
}

export async function readSignatures(folder: ReleaseFolder): Promise<Map<string, Buffer>> {
  const signatures = new Map<string, Buffer>();
  for (const name of SIGNATURE_NAMES) {
    const signature = await folder.read(name, SMALL_FILE_BYTES);
    if (signature === undefined) break;
    signatures.set(name, signature);
  }
  return signatures;
}

/** A remote list must be signed by one of the keys. A local one is checked when a signature lies beside it. */
export function checkSignatures(
  { folder, list }: Release,
  signatures: ReadonlyMap<string, Buffer>,
  publicKeys: readonly string[],
): void {
  if (publicKeys.length === 0 || (signatures.size === 0 && !folder.isRemote)) return;
  if (isSignedBy(publicKeys, list, signatures.values())) return;
  const where = `${folder.label}/${CHECKSUM_LIST}`;
  throw signatures.size === 0
    ? new UserError(`${where} has no signature (SHA256SUMS.sig). Get the whole release from a source that you trust.`)
    : new MismatchError(
        `The signature of ${where} does not match: the list was changed, or signed by another key. Get the release from a source that you trust.`,
      );
}

/** `undefined` when the folder has no list. */
export async function findRelease(folder: ReleaseFolder, publicKeys: readonly string[]): Promise<Release | undefined> {
  const list = await folder.read(CHECKSUM_LIST, SMALL_FILE_BYTES);
  if (list === undefined) return undefined;
  const release = { folder, list, hashes: parseChecksums(list) };
  if (publicKeys.length > 0) checkSignatures(release, await readSignatures(folder), publicKeys);
  return release;
}

export async function openRelease(folder: ReleaseFolder, publicKeys: readonly string[]): Promise<Release> {
  const release = await findRelease(folder, publicKeys);
  if (release !== undefined) return release;
  const status = folder.isRemote ? ' (404)' : '';
  throw new UserError(`There is no ${CHECKSUM_LIST} at ${folder.label}${status}. Check the address and the version.`);
}

/** A file that matches its entry, or `undefined` when it is not listed or not there. */
export async function readListed({ folder, hashes }: Release, name: string): Promise<Buffer | undefined> {
  const bytes = hashes.has(name) ? await folder.read(name, LARGE_FILE_BYTES) : undefined;
  if (bytes === undefined || sha256(bytes) === hashes.get(name)) return bytes;
  throw new MismatchError(
    `The checksum of ${folder.label}/${name} is not the one in ${CHECKSUM_LIST}. Try again later, or use another mirror.`,
  );
}
