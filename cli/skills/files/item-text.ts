import { UserError } from '../../base/errors.ts';
import { decodeSavedText } from '../../base/files/saved-text.ts';
import { readSavedFile, UnreadableFileError } from '../../settings/saved-file.ts';

interface ItemText {
  /** Padded, so that its lines have the numbers that they have in the file. */
  readonly frontMatter?: string;
  readonly body: string;
  readonly bodyLine: number;
}

export function problemAt(path: string, line: number, problem: string): UserError {
  return new UserError(`${path}, line ${line}: ${problem}`);
}

export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split('\n').length;
}

export async function readItemText(path: string): Promise<string> {
  const bytes = await readSavedFile(path);
  if (bytes === undefined)
    throw new UnreadableFileError(`${path} is missing, or is not a regular file. Put the file there.`);
  const text = decodeSavedText(bytes);
  // A file may hold the replacement character on purpose, in which case its bytes say so.
  const garbled = text.search(bytes.includes('\ufffd') ? /\0/ : /[\0\ufffd]/);
  if (garbled !== -1) throw problemAt(path, lineAt(text, garbled), 'this is not UTF-8 or UTF-16. Save it as UTF-8.');
  return text;
}

function bodyFrom(lines: readonly string[], start: number): Pick<ItemText, 'body' | 'bodyLine'> {
  const first = lines.findIndex((line, index) => index >= start && line.trim() !== '');
  return { body: first === -1 ? '' : lines.slice(first).join('\n').trimEnd(), bodyLine: Math.max(first, start) + 1 };
}

export function splitFrontMatter(text: string, path: string): ItemText {
  const lines = text.split('\n');
  const opening = lines.findIndex((line) => line.trim() !== '');
  if (lines[opening]?.trim() !== '---') return bodyFrom(lines, 0);
  const closing = lines.findIndex((line, index) => index > opening && line.trimEnd() === '---');
  if (closing === -1) throw problemAt(path, opening + 1, 'the front matter never ends. Close it with a line of ---.');
  const frontMatter = '\n'.repeat(opening + 1) + lines.slice(opening + 1, closing).join('\n');
  return { frontMatter, ...bodyFrom(lines, closing + 1) };
}
