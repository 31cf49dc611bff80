import { readFile } from 'node:fs/promises';
import { basename, dirname, join, relative } from 'node:path';
import * as z from 'zod/mini';
import { UserError, undefinedIfMissing } from '../base/errors.ts';
import { writeFileAtomically } from '../base/files/atomic-file.ts';
import { isInside, realLocation } from '../base/files/paths.ts';
import { decodeSavedText } from '../base/files/saved-text.ts';
import { isObject, tryParseJson } from '../base/json.ts';

export const RECEIPT_FILE = 'receipt.json';
export const RECEIPT_FORMAT = 1;

const originSchema = z.discriminatedUnion('kind', [
  z.object({
    kind: z.literal('mirror'),
    mirror: z.enum(['auto', 'github', 'aliyun']),
    /** Only where a variable replaced the identity's root. */
    githubRoot: z.optional(z.string()),
    aliyunRoot: z.optional(z.string()),
  }),
  z.object({ kind: z.literal('base-url'), url: z.string() }),
  z.object({ kind: z.literal('archive'), path: z.optional(z.string()) }),
]);

const pathEditSchema = z.discriminatedUnion('kind', [
  z.object({
    kind: z.literal('profile'),
    path: z.string(),
    line: z.string(),
    /** What the line was added to, so that undoing it restores the very bytes. */
    found: z.enum(['no file', 'an open line', 'whole lines']),
  }),
  z.object({ kind: z.literal('user-path'), folder: z.string(), isMachineWide: z.optional(z.boolean()) }),
]);

/** `key` is a fingerprint. */
const verificationSchema = z.object({
  by: z.enum(['signature', 'checksum', 'nothing', 'unknown']),
  key: z.optional(z.string()),
});

// Loose, so that what a later release adds survives a rollback to this one.
const receiptSchema = z.looseObject({
  formatVersion: z.literal(RECEIPT_FORMAT),
  /** As it was given, where a link may lead to the real folder. */
  libDir: z.string(),
  binDir: z.string(),
  /** Other folders in which an install put the command. */
  earlierBinDirs: z.optional(z.array(z.string())),
  pathEdits: z.optional(z.array(pathEditSchema)),
  origin: originSchema,
  channel: z.optional(z.string()),
  /** The version that a rollback left. An automatic update skips it. */
  leftVersion: z.optional(z.string()),
  /** The highest counter seen for each index id, and the fingerprint of the key that signed it. */
  indexes: z.optional(z.record(z.string(), z.object({ counter: z.number(), signedBy: z.optional(z.string()) }))),
  /** DER in base64, as the sh script has its keys, so that it can look for them here. */
  revokedKeys: z.optional(z.array(z.string())),
  replacementKeys: z.optional(z.array(z.string())),
  /** In the order of installing, newest first. The pointer, not this list, says which is active. */
  versions: z.array(
    z.looseObject({
      id: z.string().check(z.regex(/^\d[\w.+-]*$/)),
      archiveSha256: z.optional(z.string()),
      verified: z.optional(verificationSchema),
    }),
  ),
});

/** Where an install came from, and so where `update` looks. */
export type Origin = z.infer<typeof originSchema>;
export type PathEdit = z.infer<typeof pathEditSchema>;
export type Receipt = z.infer<typeof receiptSchema>;
export type Verification = z.infer<typeof verificationSchema>;
type InstalledVersion = Receipt['versions'][number];

/** A home may be moved, or mounted elsewhere. What lay in it with the runtime folder has moved too. */
async function asMovedTo(libDir: string, receipt: Receipt): Promise<Receipt> {
  const real = (path: string): Promise<string> => realLocation(path).catch(() => path);
  if ((await real(receipt.libDir)) === (await real(libDir))) return receipt;
  let [from, to] = [receipt.libDir, libDir];
  while (basename(from) === basename(to) && dirname(from) !== from) [from, to] = [dirname(from), dirname(to)];
  const moved = (path: string): string => (isInside(from, path) ? join(to, relative(from, path)) : path);
  return {
    ...receipt,
    libDir,
    binDir: moved(receipt.binDir),
    earlierBinDirs: receipt.earlierBinDirs?.map(moved),
    pathEdits: receipt.pathEdits?.map((edit) => (edit.kind === 'profile' ? { ...edit, path: moved(edit.path) } : edit)),
  };
}

/** `undefined` when it is missing or damaged, which installing again repairs. */
export async function readReceipt(libDir: string): Promise<Receipt | undefined> {
  const path = join(libDir, RECEIPT_FILE);
  const bytes = await readFile(path).catch(undefinedIfMissing);
  const json = bytes && tryParseJson(decodeSavedText(bytes));
  if (isObject(json) && Number(json.formatVersion) > RECEIPT_FORMAT) {
    throw new UserError(`${path} was written by a newer release. Use that release, or uninstall it first.`);
  }
  const receipt = receiptSchema.safeParse(json).data;
  return receipt && asMovedTo(libDir, receipt);
}

export async function writeReceipt(libDir: string, receipt: Receipt): Promise<void> {
  // The first release kept a private mirror's password here. The next install moves it.
  const isPrivate = /\/\/[^/"]*@/.test(JSON.stringify(receipt.origin));
  const text = `${JSON.stringify(receipt, null, 2)}\n`;
  await writeFileAtomically(join(libDir, RECEIPT_FILE), text, isPrivate ? 0o600 : undefined);
}

/** The caller holds the lock. A damaged receipt stays as it is. */
export async function changeReceipt(libDir: string, change: (receipt: Receipt) => Receipt): Promise<void> {
  const receipt = await readReceipt(libDir);
  const changed = receipt && change(receipt);
  if (changed && JSON.stringify(changed) !== JSON.stringify(receipt)) await writeReceipt(libDir, changed);
}

/** The active version, then those installed before it. */
export function versionsFrom(receipt: Receipt | undefined, activeId: string | undefined): InstalledVersion[] {
  if (activeId === undefined) return receipt?.versions ?? [];
  const position = receipt?.versions.findIndex(({ id }) => id === activeId) ?? -1;
  return receipt === undefined || position === -1 ? [{ id: activeId }] : receipt.versions.slice(position);
}
