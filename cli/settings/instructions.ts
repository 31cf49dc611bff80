import { readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { UserError, undefinedIfMissing } from '../base/errors.ts';
import { foldersFromRepositoryRoot } from '../base/files/git.ts';
import { isInside, realLocation } from '../base/files/paths.ts';
import { decodeSavedText } from '../base/files/saved-text.ts';
import type { Configuration, Settings } from './configuration.ts';

const DEFAULT_NAMES = ['QWEN.md', 'AGENTS.md'];
const LARGEST_BYTES = 1024 * 1024;

export interface Instructions {
  readonly path: string;
  readonly text: string;
}

export function instructionFileNames({ context }: Pick<Settings, 'context'>): readonly string[] {
  return context?.fileName?.length ? [context.fileName].flat() : DEFAULT_NAMES;
}

export async function readInstructionFile(path: string): Promise<Instructions[]> {
  const info = await stat(path).catch(undefinedIfMissing);
  if (!info?.isFile()) return [];
  if (info.size > LARGEST_BYTES)
    throw new UserError(`${path} is larger than 1 MB, and it is sent with every request. Shorten it.`);
  const text = decodeSavedText(await readFile(path)).trim();
  return text === '' ? [] : [{ path, text }];
}

export const replyLanguagePath = (home: string): string => join(home, 'output-language.md');

export function replyLanguageRule(name: string): string {
  return `Reply in ${name}, unless the user asks for another language. Leave code, commands, paths and quoted output as they are.`;
}

/** `/language output` writes the file. A setting that was written by hand has none. */
async function readReplyLanguage(home: string, { general }: Settings): Promise<Instructions[]> {
  const [path, name] = [replyLanguagePath(home), general?.outputLanguage || 'auto'];
  const saved = await readInstructionFile(path);
  return saved.length > 0 || name === 'auto' ? saved : [{ path, text: replyLanguageRule(name) }];
}

/** The user's own files, then those from the repository's root down to the workspace. Text that repeats is sent once. */
export async function readInstructions({ root, home, settings, trust }: Configuration): Promise<Instructions[]> {
  const names = instructionFileNames(settings);
  const folders = foldersFromRepositoryRoot(root) ?? [root];
  const own = [...names.map((name) => readInstructionFile(join(home, name))), readReplyLanguage(home, settings)];
  // A cloned project could link its file to one of the user's secrets.
  const ofProject = folders.flatMap((folder) =>
    names.map(async (name) => {
      const files = await readInstructionFile(join(folder, name));
      return files.length === 0 ||
        trust === 'trusted' ||
        isInside(folders[0] ?? root, await realLocation(join(folder, name)))
        ? files
        : [];
    }),
  );
  const all = (await Promise.all([...own, ...ofProject])).flat();
  return all.filter(({ text }, index) => all.findIndex((other) => other.text === text) === index);
}
