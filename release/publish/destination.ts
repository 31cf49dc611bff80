import { UserError } from '../../cli/base/errors.ts';
import type { ReleaseRecord } from '../assets/record.ts';

/** A verified cut. */
export interface Cut extends ReleaseRecord {
  readonly folder: string;
  /** Name to hash for every file, the list and its signatures included, in the order to upload them. */
  readonly files: ReadonlyMap<string, string>;
}

/** One place to publish. `publish.ts` holds the rules; a destination only reads and writes. */
export interface Destination {
  /** The names, of the cut's files, that go here. */
  readonly names: readonly string[];
  /** The hash of what this version has published under that name, or `undefined` if nothing. */
  publishedHash(name: string): Promise<string | undefined>;
  /** Stores a file, and resolves to the hash of what is then read back. */
  upload(name: string, bytes: Buffer): Promise<string | undefined>;
  latestVersion(): Promise<string | undefined>;
  /** The last step. It can be repeated. */
  finish(makeLatest: boolean): Promise<void>;
}

export function credential(...variables: string[]): string {
  const value = variables.map((name) => process.env[name]?.trim()).find(Boolean);
  if (value === undefined)
    throw new UserError(`Publishing here needs ${variables.join(' or ')}. Set it in the environment.`);
  return value;
}

export function contentTypeOf(name: string): string {
  if (name.endsWith('.json')) return 'application/json';
  // `irm | iex` needs text, and a browser should show a script before anyone runs it.
  return /^(install-.*|SHA256SUMS|VERSION|THIRD_PARTY_NOTICES)$/.test(name)
    ? 'text/plain; charset=utf-8'
    : 'application/octet-stream';
}
