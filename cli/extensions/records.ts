// What is kept beside an installed extension's files: where it came from, and its settings.
import { join } from 'node:path';
import { UserError } from '../base/errors.ts';
import { writeFileAtomically } from '../base/files/atomic-file.ts';
import { isObject, type JsonObject } from '../base/json.ts';
import { readDotEnv, type Variables } from '../settings/dot-env.ts';
import { readJsonFile } from '../settings/json-file.ts';

const FORMAT_VERSION = 1;

/** Qwen Code keeps `type` and `source` under this name too, without `formatVersion`. */
export const ORIGIN_FILE = '.qwen-extension-install.json';
export const VALUES_FILE = '.qwen-extension-settings.json';

export interface Origin {
  /** Ours are `git`, `local` and `link`. */
  readonly type: string;
  readonly source: string;
  readonly ref?: string;
  readonly commit?: string;
  readonly fetchedAt?: string;
}

export function extensionsFolder(home: string): string {
  return join(home, 'extensions');
}

export async function readRecord(path: string): Promise<JsonObject> {
  const { formatVersion, ...fields } = await readJsonFile(path);
  if (typeof formatVersion !== 'number' || formatVersion <= FORMAT_VERSION) return fields;
  throw new UserError(`${path} has format ${formatVersion}, from a newer release. Update this program to read it.`);
}

/** Only the owner may read a record: a setting may be a key, and an address may hold a password. */
export function writeRecord(path: string, fields: object): Promise<void> {
  return writeFileAtomically(path, `${JSON.stringify({ formatVersion: FORMAT_VERSION, ...fields }, null, 2)}\n`, 0o600);
}

/** Nothing, for a folder that was put there by hand. */
export async function readOrigin(place: string): Promise<Origin | undefined> {
  const { type, source, ref, commit, fetchedAt } = await readRecord(join(place, ORIGIN_FILE));
  if (typeof type !== 'string' || typeof source !== 'string') return undefined;
  const text = (value: unknown): string | undefined => (value ? String(value) : undefined);
  return { type, source, ref: text(ref), commit: text(commit), fetchedAt: text(fetchedAt) };
}

/** The answers to its settings, by variable. Qwen Code keeps them in `.env`. */
export async function readValues(place: string): Promise<Variables> {
  const { values } = await readRecord(join(place, VALUES_FILE));
  if (!isObject(values)) return readDotEnv(join(place, '.env'));
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, String(value)]));
}
