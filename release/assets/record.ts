import * as z from 'zod';
import { UserError } from '../../cli/base/errors.ts';
import { tryParseJson } from '../../cli/base/json.ts';
import { type BuiltFile, jsonFile } from '../../packaging/files.ts';
import { identitySchema } from '../../packaging/project.ts';
import type { Plan } from '../plan.ts';

export const RECORD_FILE = 'release.json';

const recordSchema = z.object({
  formatVersion: z.literal(1),
  version: z.string(),
  commit: z.string().optional(),
  targets: z.array(z.string()),
  identity: identitySchema,
});

/** What a cut was made as, so that publishing goes to the addresses that are stamped into it. */
export type ReleaseRecord = z.infer<typeof recordSchema>;

export function recordAsset({ build, commit, targets }: Plan): BuiltFile {
  const names = targets.map(({ name }) => name);
  return jsonFile(RECORD_FILE, {
    formatVersion: 1,
    version: build.version,
    commit,
    targets: names,
    identity: build.identity,
  });
}

export function parseRecord(bytes: Buffer | undefined, folder: string): ReleaseRecord {
  const parsed = recordSchema.safeParse(tryParseJson(String(bytes)));
  if (parsed.success) return parsed.data;
  throw new UserError(`${folder} has no ${RECORD_FILE} that this checkout can read. Give a folder that "cut" made.`);
}
