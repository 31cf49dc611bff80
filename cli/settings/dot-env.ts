import { stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { decodeSavedText } from '../base/files/saved-text.ts';
import { resolvedOrSame } from './places.ts';
import { readSavedFile, requireUnicode } from './saved-file.ts';

export type Variables = Readonly<Record<string, string>>;

export interface DotEnvFile {
  readonly path: string;
  /** The project folder that it belongs to. The user's own files have none. */
  readonly folder?: string;
  /** A project's `.env` outside `.qwen`, which other programs read too. */
  readonly isShared?: true;
}

function foldersUpward(folder: string): string[] {
  return dirname(folder) === folder ? [folder] : [folder, ...foldersUpward(dirname(folder))];
}

/** The `.env` files that exist, in the order of search. */
export async function findDotEnvFiles(root: string, home: string): Promise<DotEnvFile[]> {
  const [userFolder, realHome] = await Promise.all([resolvedOrSame(homedir()), resolvedOrSame(home)]);
  const own: DotEnvFile[] = [{ path: join(realHome, '.env') }, { path: join(userFolder, '.env') }];
  const candidates = foldersUpward(root).flatMap((folder): DotEnvFile[] => {
    if (folder === userFolder) return own;
    const files: DotEnvFile[] = [
      { path: join(folder, '.qwen', '.env'), folder },
      { path: join(folder, '.env'), folder, isShared: true },
    ];
    return files.map((file) => own.find(({ path }) => path === file.path) ?? file);
  });
  const files = [...new Set([...candidates, ...own])];
  const stats = await Promise.all(files.map(({ path }) => stat(path).catch(() => undefined)));
  return files.filter((_, index) => stats[index]?.isFile());
}

export async function readDotEnv(path: string): Promise<Variables> {
  const bytes = await readSavedFile(path);
  if (bytes === undefined) return {};
  const text = decodeSavedText(bytes);
  const variables = (await import('dotenv')).default.parse(text);
  requireUnicode(variables, text, path);
  return variables;
}
