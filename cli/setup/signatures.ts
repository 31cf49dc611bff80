import { verify } from 'node:crypto';
import { CHECKSUM_LIST } from './checksums.ts';

/** One signature for each key that signed, in this order. The install scripts look for the same names. */
export const SIGNATURE_NAMES: readonly string[] = ['', '.2', '.3', '.4', '.5', '.6', '.7', '.8'].map(
  (number) => `${CHECKSUM_LIST}${number}.sig`,
);

/** Whether any signature is RSA with SHA-256 over the list's raw bytes, by any of the keys. */
export function isSignedBy(publicKeys: readonly string[], list: Buffer, signatures: Iterable<Buffer>): boolean {
  return [...signatures].some((signature) => publicKeys.some((key) => verify('sha256', list, key, signature)));
}
