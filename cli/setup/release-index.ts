// The one file that says which versions a source has, where its channels point, and what has been withdrawn.

import * as z from 'zod/mini';
import { UserError } from '../base/errors.ts';
import { decodeSavedText } from '../base/files/saved-text.ts';
import { isObject, tryParseJson } from '../base/json.ts';
import { signatureNames } from './checksums.ts';
import { isVersion } from './versions.ts';

export const INDEX_FILE = 'index.json';
export const INDEX_FORMAT = 1;
/** On GitHub the index is an asset of the release with this tag. Elsewhere it lies in the root. */
export const INDEX_TAG = 'index';
export const INDEX_SIGNATURE_NAMES = signatureNames(INDEX_FILE);
/** The channel that "latest" means. */
export const STABLE = 'stable';

export const isChannelName = (text: string): boolean => /^[a-z][a-z0-9-]{0,39}$/.test(text);

const version = z.string().check(z.refine(isVersion));

const indexSchema = z.object({
  formatVersion: z.literal(INDEX_FORMAT),
  /** The product's npm name. */
  name: z.string(),
  /** Made with the first index at a destination, and kept. Only counters under one id are compared. */
  id: z.string().check(z.regex(/^[\w-]{1,64}$/)),
  counter: z.int().check(z.minimum(1)),
  expires: z.optional(z.iso.datetime()),
  channels: z.record(z.string().check(z.refine(isChannelName)), version),
  /** Newest first. `withdrawn` is the reason. */
  versions: z.array(z.object({ version, withdrawn: z.optional(z.string()) })),
});

export type ReleaseIndex = z.infer<typeof indexSchema>;

/** The install scripts read a channel with text tools, as the only kind of line that has four spaces and then a quote. */
export function formatIndex(index: ReleaseIndex): string {
  return `${JSON.stringify(index, null, 2)}\n`;
}

/** `where` names the file in a message. */
export function parseIndex(bytes: Uint8Array, where: string): ReleaseIndex {
  const json = tryParseJson(decodeSavedText(bytes));
  if (isObject(json) && Number(json.formatVersion) > INDEX_FORMAT)
    throw new UserError(`${where} is in a newer format. Install the newest release with its own install script.`);
  const index = indexSchema.safeParse(json).data;
  const isListed = (wanted: string): boolean => index?.versions.some((each) => each.version === wanted) === true;
  if (index !== undefined && Object.values(index.channels).every(isListed)) return index;
  throw new UserError(`${where} is damaged. Ask whoever runs that source to publish or copy it again.`);
}

export function withdrawalOf(index: ReleaseIndex | undefined, wanted: string): string | undefined {
  return index?.versions.find((each) => each.version === wanted)?.withdrawn;
}
