import { createHash, verify } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { decodeSavedText } from '../base/files/saved-text.ts';

export const CHECKSUM_LIST = 'SHA256SUMS';

const GNU_LINE = /^(?<hash>[0-9a-f]{64})\s+\*?(?<name>.+)$/i;
const BSD_LINE = /^SHA2?-?256\s*\((?<name>.+)\)\s*=\s*(?<hash>[0-9a-f]{64})$/i;

export function sha256(content: string | Uint8Array): string {
  return createHash('sha256').update(content).digest('hex');
}

export async function sha256OfFile(path: string): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(path, { highWaterMark: 1024 * 1024 })) hash.update(chunk);
  return hash.digest('hex');
}

/** File name to hash, from a list as `sha256sum`, `shasum --tag`, `openssl` or a Windows editor saves it. */
export function parseChecksums(bytes: Uint8Array): Map<string, string> {
  const hashes = new Map<string, string>();
  for (const line of decodeSavedText(bytes).split('\n')) {
    const { name, hash } = (GNU_LINE.exec(line.trim()) ?? BSD_LINE.exec(line.trim()))?.groups ?? {};
    if (name !== undefined && hash !== undefined) hashes.set(name.replace(/^\.[/\\]/, ''), hash.toLowerCase());
  }
  return hashes;
}

export function formatChecksums(hashes: ReadonlyMap<string, string>): string {
  return [...hashes.keys()]
    .sort()
    .map((name) => `${hashes.get(name)}  ${name}\n`)
    .join('');
}

/** One signature for each key that signed, in this order. The install scripts look for the same names. */
export const signatureNames = (file: string): string[] =>
  ['', '.2', '.3', '.4', '.5', '.6', '.7', '.8'].map((number) => `${file}${number}.sig`);

export const SIGNATURE_NAMES: readonly string[] = signatureNames(CHECKSUM_LIST);

/** Whether any signature is RSA with SHA-256 over the list's raw bytes, by any of the keys. */
export function isSignedBy(publicKeys: readonly string[], list: Buffer, signatures: Iterable<Buffer>): boolean {
  return [...signatures].some((signature) => publicKeys.some((key) => verify('sha256', list, key, signature)));
}
