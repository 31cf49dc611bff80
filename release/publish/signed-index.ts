// The index and its signatures as files, which no destination can replace in one step.

import { UserError } from '../../cli/base/errors.ts';
import { INDEX_FILE, INDEX_SIGNATURE_NAMES } from '../../cli/setup/release-index.ts';
import type { ChangingFiles } from './destination.ts';

export interface StoredIndex {
  readonly bytes: Buffer | undefined;
  readonly signatures: readonly Buffer[];
}

export async function readStoredIndex(files: ChangingFiles): Promise<StoredIndex> {
  const bytes = await files.read(INDEX_FILE);
  const signatures: Buffer[] = [];
  for (const name of INDEX_SIGNATURE_NAMES) {
    const signature = await files.read(name);
    if (signature === undefined) break;
    signatures.push(signature);
  }
  return { bytes, signatures };
}

/**
 * A reader takes any signature that fits. So the new ones first go behind the old ones, then the index is replaced,
 * and then they move to the front: wherever a run ends, the index there is signed.
 */
export async function writeStoredIndex(
  files: ChangingFiles,
  old: StoredIndex,
  bytes: Buffer,
  signatures: readonly Buffer[],
): Promise<void> {
  const nameAt = (place: number): string => INDEX_SIGNATURE_NAMES[place] ?? '';
  let used = old.signatures.length;
  if (!old.bytes?.equals(bytes)) {
    const first = Math.min(used, INDEX_SIGNATURE_NAMES.length - signatures.length);
    for (const [place, signature] of signatures.entries()) await files.write(nameAt(first + place), signature);
    used = first + signatures.length;
  }
  // Also when it is the same, which completes a replacement that was cut short.
  await files.write(INDEX_FILE, bytes);
  for (const [place, signature] of signatures.entries()) await files.write(nameAt(place), signature);
  while (used > signatures.length) await files.remove(nameAt(--used));
  if (!(await files.read(INDEX_FILE))?.equals(bytes)) {
    throw new UserError(
      `${INDEX_FILE} did not read back as it was sent. Check that nobody else is publishing there, and run the command again.`,
    );
  }
}
