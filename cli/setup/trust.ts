// Which keys a copy trusts, and what was verified of each version that it has.

import { createPublicKey, type KeyObject } from 'node:crypto';
import { UserError } from '../base/errors.ts';
import type { Identity } from '../base/identity.ts';
import { isSignedBy, sha256 } from './checksums.ts';
import type { Receipt, Verification } from './receipt.ts';

export interface KeyRing {
  /** In PEM form. */
  readonly trusted: readonly string[];
  readonly revoked: readonly string[];
  /** A local folder must be signed too. */
  readonly requiresSignature: boolean;
  /** The end of a refusal, where a policy has chosen the keys or asks for the signature. */
  readonly policyNote?: string;
}

/** A key as PEM, or in a script's form: DER in base64, or `modulus:exponent`. */
function parseKey(text: string): KeyObject {
  if (text.includes('-----')) return createPublicKey(text);
  const [n = '', e] = text.split(':').map((part) => Buffer.from(part, 'base64').toString('base64url'));
  if (e !== undefined) return createPublicKey({ format: 'jwk', key: { kty: 'RSA', n, e } });
  return createPublicKey({ format: 'der', type: 'spki', key: Buffer.from(text, 'base64') });
}

const derOf = (key: string): Buffer => parseKey(key).export({ type: 'spki', format: 'der' });
const pemOf = (key: string): string => String(parseKey(key).export({ type: 'spki', format: 'pem' }));

/** What `openssl pkey -pubin -outform DER | sha256sum` prints for it. */
export const fingerprintOf = (key: string): string => sha256(derOf(key));

export function keyRingOf(identity: Identity, receipt: Receipt | undefined): KeyRing {
  const revoked = [...new Set([...(identity.revokedKeys ?? []), ...(receipt?.revokedKeys ?? [])].map(pemOf))];
  const known = [...identity.publicKeys, ...(receipt?.replacementKeys ?? [])].map(pemOf);
  const trusted = [...new Set(known)].filter((key) => !revoked.includes(key));
  return { trusted, revoked, requiresSignature: false };
}

/** A copy whose keys have all been revoked still demands a signature. */
export const checksSignatures = ({ trusted, revoked }: KeyRing): boolean => trusted.length + revoked.length > 0;

/** What a receipt learns from a build. It keeps the build's keys too, for an earlier version that has only revoked ones. */
export function withRevocations(receipt: Receipt, identity: Identity): Receipt {
  if (!identity.revokedKeys?.length) return receipt;
  const { trusted, revoked } = keyRingOf(identity, receipt);
  const gone = revoked.map(fingerprintOf);
  const indexes = Object.entries(receipt.indexes ?? {}).filter(([, { signedBy = '' }]) => !gone.includes(signedBy));
  return {
    ...receipt,
    revokedKeys: revoked.map((key) => derOf(key).toString('base64')),
    replacementKeys: [...trusted],
    indexes: Object.fromEntries(indexes),
  };
}

/** The trusted key that made one of the signatures. `where` names the signed file. */
export function signerOf(bytes: Buffer, signatures: readonly Buffer[], keys: KeyRing, where: string): string {
  const signer = keys.trusted.find((key) => isSignedBy([key], bytes, signatures));
  if (signer !== undefined) return signer;
  if (isSignedBy(keys.revoked, bytes, signatures))
    throw new UserError(
      `${where} is signed only by a key that has been revoked. Get a release that is signed with the new key.`,
    );
  throw new MismatchError(
    `The signature of ${where} does not match: the file was changed, or signed by another key. If the publisher has a new key, update with --version to a release that both keys signed, or run the current install script from a source that you trust.${keys.policyNote ?? ''}`,
  );
}

/** Two files disagree, as they do for a moment when "latest" moves between one request and the next. */
export class MismatchError extends UserError {}

export function describeVerification({ by, key }: Verification): string {
  if (by === 'signature')
    return `Its checksum was verified, and the list's signature by the key ${key ?? '(not recorded)'}.`;
  if (by === 'checksum') return 'Its checksum was verified, but no signature.';
  return by === 'nothing'
    ? 'Neither its checksum nor a signature was verified.'
    : 'Its installer did not record what it verified.';
}
