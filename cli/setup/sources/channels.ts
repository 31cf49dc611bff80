// Reads a source's index, and finds the version that a channel names.

import { UserError } from '../../base/errors.ts';
import type { Identity } from '../../base/identity.ts';
import { printWarning } from '../../base/text/terminal.ts';
import type { Receipt } from '../receipt.ts';
import type { ReleaseIndex } from '../release-index.ts';
import { INDEX_FILE, INDEX_SIGNATURE_NAMES, parseIndex, STABLE } from '../release-index.ts';
import type { KeyRing } from '../trust.ts';
import { checksSignatures, fingerprintOf, signerOf } from '../trust.ts';
import { RefusedError } from './download.ts';
import type { ReleaseSource } from './mirrors.ts';
import { readSignatures } from './release.ts';
import { SMALL_FILE_BYTES } from './release-folder.ts';

export interface FoundIndex {
  readonly index: ReleaseIndex;
  /** The index and its signatures, as they were read. */
  readonly files: ReadonlyMap<string, Buffer>;
  /** It is signed by a trusted key, or this copy carries none. Only then may it send a copy back. */
  readonly isTrusted: boolean;
  /** That key's fingerprint. */
  readonly signedBy?: string;
}

export interface IndexReader {
  readonly identity: Identity;
  readonly keys: KeyRing;
  readonly receipt?: Receipt;
}

/** `undefined` when the source has none. It rejects one that is damaged, forged, or older than this copy has seen. */
export async function readIndex(
  { indexFolder: folder }: ReleaseSource,
  { identity, keys, receipt }: IndexReader,
): Promise<FoundIndex | undefined> {
  const where = `${folder.label}/${INDEX_FILE}`;
  const bytes = await folder.read(INDEX_FILE, SMALL_FILE_BYTES).catch((error: unknown) => {
    if (!(error instanceof RefusedError)) throw error;
  });
  if (!bytes) return undefined;
  const index = parseIndex(bytes, where);
  if (index.name !== identity.npmPackage)
    throw new UserError(`${where} is the index of ${index.name}, not of ${identity.npmPackage}. Check the address.`);
  const signatures = await readSignatures(folder, INDEX_SIGNATURE_NAMES);
  const signer =
    checksSignatures(keys) && signatures.size > 0 ? signerOf(bytes, [...signatures.values()], keys, where) : undefined;
  const seen = Object.hasOwn(receipt?.indexes ?? {}, index.id) ? (receipt?.indexes?.[index.id]?.counter ?? 0) : 0;
  if (checksSignatures(keys) && index.counter < seen) {
    throw new UserError(
      `${where} is number ${index.counter}, and this copy has seen number ${seen}, so that source is out of date. Bring it up to date, or choose a version with --version.`,
    );
  }
  if (folder.isRemote && index.expires !== undefined && Date.parse(index.expires) < Date.now())
    printWarning(
      `${where} expired on ${index.expires.slice(0, 10)}, so it may hide a newer version or a withdrawal. Tell whoever runs that source.`,
    );
  const isTrusted = signer !== undefined || !checksSignatures(keys);
  if (!isTrusted) printWarning(`${where} has no signature, so it cannot move this copy to an older version.`);
  return {
    index,
    files: new Map([...signatures, [INDEX_FILE, bytes]]),
    isTrusted,
    signedBy: signer && fingerprintOf(signer),
  };
}

/** `undefined` stands for "latest", which is what `stable` means to a source without a trusted index. */
export function versionOfChannel(
  channel: string,
  found: FoundIndex | undefined,
  { indexFolder }: ReleaseSource,
): string | undefined {
  const { channels = {} } = found?.index ?? {};
  const version = Object.hasOwn(channels, channel) ? channels[channel] : undefined;
  if (channel === STABLE) return found?.isTrusted ? version : undefined;
  if (version !== undefined) return version;
  const others = [...new Set([STABLE, ...Object.keys(channels)])].join(', ');
  throw new UserError(
    `${indexFolder.label} has no ${found ? `channel "${channel}"` : `${INDEX_FILE}, so no channel "${channel}"`}. Give --channel one of: ${others}.`,
  );
}
