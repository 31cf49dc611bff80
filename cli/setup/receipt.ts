import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import * as z from 'zod/mini';
import { UserError, undefinedIfMissing } from '../base/errors.ts';
import { writeFileAtomically } from '../base/files/atomic-file.ts';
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
  z.object({ kind: z.literal('user-path'), folder: z.string() }),
]);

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
  /** In the order of installing, newest first. The pointer, not this list, says which is active. */
  versions: z.array(
    z.looseObject({ id: z.string().check(z.regex(/^\d[\w.+-]*$/)), archiveSha256: z.optional(z.string()) }),
  ),
});

/** Where an install came from, and so where `update` looks. */
export type Origin = z.infer<typeof originSchema>;
export type PathEdit = z.infer<typeof pathEditSchema>;
export type Receipt = z.infer<typeof receiptSchema>;
type InstalledVersion = Receipt['versions'][number];

/** `undefined` when it is missing or damaged, which installing again repairs. */
export async function readReceipt(libDir: string): Promise<Receipt | undefined> {
  const path = join(libDir, RECEIPT_FILE);
  const bytes = await readFile(path).catch(undefinedIfMissing);
  const json = bytes && tryParseJson(decodeSavedText(bytes));
  if (isObject(json) && Number(json.formatVersion) > RECEIPT_FORMAT) {
    throw new UserError(`${path} was written by a newer release. Use that release, or uninstall it first.`);
  }
  return receiptSchema.safeParse(json).data;
}

export async function writeReceipt(libDir: string, receipt: Receipt): Promise<void> {
  // A private mirror's address may hold a password.
  const isPrivate = /\/\/[^/"]*@/.test(JSON.stringify(receipt.origin));
  const text = `${JSON.stringify(receipt, null, 2)}\n`;
  await writeFileAtomically(join(libDir, RECEIPT_FILE), text, isPrivate ? 0o600 : undefined);
}

/** The active version, then those installed before it. */
export function versionsFrom(receipt: Receipt | undefined, activeId: string | undefined): InstalledVersion[] {
  if (activeId === undefined) return receipt?.versions ?? [];
  const position = receipt?.versions.findIndex(({ id }) => id === activeId) ?? -1;
  return receipt === undefined || position === -1 ? [{ id: activeId }] : receipt.versions.slice(position);
}
