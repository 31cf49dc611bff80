import { UserError } from '../../cli/base/errors.ts';
import type { ReleaseRecord } from '../assets/record.ts';

/** A verified cut. */
export interface Cut extends ReleaseRecord {
  readonly folder: string;
  /** Name to hash for every file, the list and its signatures included, in the order to upload them. */
  readonly files: ReadonlyMap<string, string>;
}

export const DESTINATIONS = ['github', 'oss', 'folder', 'npm'] as const;
export type DestinationName = (typeof DESTINATIONS)[number];

/** One version on its way to one place. */
export interface Upload {
  /** The names, of the cut's files, that go here. */
  readonly names: readonly string[];
  /** The hash of what this version has published under that name, or `undefined` if nothing. */
  publishedHash(name: string): Promise<string | undefined>;
  /** Stores a file, and resolves to the hash of what is then read back. */
  send(name: string, bytes: Buffer): Promise<string | undefined>;
  /** Shows the version to users, where it was hidden so far. It can be repeated. */
  reveal?(): Promise<void>;
}

/** Small files that are replaced as releases come and go. */
export interface ChangingFiles {
  read(name: string): Promise<Buffer | undefined>;
  write(name: string, bytes: Buffer): Promise<void>;
  remove(name: string): Promise<void>;
}

/** A place that holds releases and their index. It only reads and writes; the rules are in `index-change.ts`. */
export interface Destination {
  readonly label: string;
  readonly indexFiles: ChangingFiles;
  openUpload(cut: Cut): Promise<Upload>;
  /** Every version that has its checksum list there, in any order. */
  versions(): Promise<string[]>;
  readPublished(version: string, name: string): Promise<Buffer | undefined>;
  /** What a script that knows nothing of the index takes. */
  latestVersion(): Promise<string | undefined>;
  /** Checks that a version can be made latest, and resolves to the writes that do it. They can be repeated. */
  prepareLatest(version: string): Promise<() => Promise<void>>;
  clearLatest(): Promise<void>;
  /** Why this place cannot keep an index, if so. */
  whyNoIndex?(): Promise<string | undefined>;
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
