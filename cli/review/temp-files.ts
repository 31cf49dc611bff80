import { mkdir, readFile, rm, rmdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import * as z from 'zod/mini';
import { messageOf, UserError, undefinedIfMissing } from '../base/errors.ts';
import { writeFileAtomically } from '../base/files/atomic-file.ts';
import { decodeSavedText } from '../base/files/saved-text.ts';
import { type Review, TEMP_FILES, type TempFile, tempFolder, tempPath } from './state.ts';

type Owner = Pick<Review, 'root' | 'target'>;

const MOST_ANSWERS = 1000;

export async function writeTemp(owner: Owner, name: TempFile, text: string): Promise<string> {
  await mkdir(tempFolder(owner.root), { recursive: true });
  await writeFileAtomically(tempPath(owner, name), `${text}\n`);
  return tempPath(owner, name);
}

/** Reads a list that the model was asked to write. Each refusal says what to correct. */
export async function readAnswers<T>(
  owner: Owner,
  name: TempFile,
  item: z.ZodMiniType<T>,
  example: string,
): Promise<T[]> {
  const path = tempPath(owner, name);
  const refuse = (why: string): UserError =>
    new UserError(`${path} ${why}. Write a JSON list like [${example}], or [] for none, and run this step again.`);
  const bytes = await readFile(path).catch(undefinedIfMissing);
  if (bytes === undefined) throw refuse('is missing');
  let json: unknown;
  try {
    json = JSON.parse(
      decodeSavedText(bytes)
        .trim()
        .replace(/^```\w*\n(.*)\n```$/s, '$1'),
    );
  } catch (error) {
    throw refuse(`is not JSON (${messageOf(error)})`);
  }
  if (!Array.isArray(json)) throw refuse('is not a list');
  if (json.length > MOST_ANSWERS) throw refuse(`has over ${MOST_ANSWERS} items`);
  const parsed = z.array(item).safeParse(json);
  if (parsed.success) return parsed.data;
  const faults = parsed.error.issues.map(({ path: [index, field] }) =>
    `item ${Number(index) + 1} ${String(field ?? '')}`.trim(),
  );
  throw refuse(`has a missing or wrong value at ${faults.slice(0, 10).join(', ')}`);
}

export async function removeTempFiles(owner: Owner): Promise<void> {
  for (const name of TEMP_FILES) await rm(tempPath(owner, name), { force: true });
  // These go only if they are empty.
  for (const folder of [tempFolder(owner.root), dirname(tempFolder(owner.root))])
    await rmdir(folder).catch(() => undefined);
}
