import { readFileSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type * as z from 'zod/mini';
import { build } from '../../base/build.ts';
import { UserError, undefinedIfMissing } from '../../base/errors.ts';
import { writeFileAtomically } from '../../base/files/atomic-file.ts';
import { decodeSavedText } from '../../base/files/saved-text.ts';
import { isObject, tryParseJson } from '../../base/json.ts';
import { withLock } from '../../host/lock.ts';

const FORMAT_VERSION = 1;

export const channelsFolder = (home: string): string => join(home, 'channels');

/** A name becomes part of file names, and of a command that strangers pass to the operator. */
export function checkedName(name: string): string {
  if (/^[\p{L}\p{N}_][\p{L}\p{N}_.-]{0,63}$/u.test(name)) return name;
  throw new UserError(`"${name}" cannot name a channel. Use up to 64 letters, digits, dots, dashes and underscores.`);
}

/** Synchronous, so that two messages cannot change places while their sender is looked up. */
export function readState<Value>(path: string, schema: z.ZodMiniType<Value>): Value | undefined {
  let value: unknown;
  try {
    value = tryParseJson(decodeSavedText(readFileSync(path)));
  } catch (error) {
    return undefinedIfMissing(error);
  }
  if (isObject(value) && Number(value.formatVersion) > FORMAT_VERSION)
    throw new UserError(`${path} is from a newer ${build.identity.command}. Update, or move the file away.`);
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  throw new UserError(`${path} is damaged. Correct it, or move it away.`);
}

export async function writeState(path: string, value: object): Promise<void> {
  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  await writeFileAtomically(path, `${JSON.stringify({ formatVersion: FORMAT_VERSION, ...value }, null, 2)}\n`, 0o600);
}

/** For a change that the service and a command could make at once. */
export async function withChannelsLock<Result>(home: string, work: () => Promise<Result>): Promise<Result> {
  await mkdir(channelsFolder(home), { recursive: true, mode: 0o700 });
  return withLock(channelsFolder(home), work, () => undefined);
}
