import { mkdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { writeFileAtomically } from '../base/files/atomic-file.ts';
import { qwenHome } from '../base/files/paths.ts';
import { decodeSavedText } from '../base/files/saved-text.ts';
import { isObject, tryParseJson } from '../base/json.ts';

const labelPath = (): string => join(qwenHome(), 'source.json');

/** Records the installer's `--source`: who distributed this copy. It is never sent anywhere. */
export async function writeSourceLabel(source: string): Promise<void> {
  await mkdir(qwenHome(), { recursive: true });
  await writeFileAtomically(labelPath(), `${JSON.stringify({ source })}\n`);
}

/** `undefined` when there is none, or the file is bad. */
export async function readSourceLabel(): Promise<string | undefined> {
  const json = tryParseJson(await readFile(labelPath()).then(decodeSavedText, () => ''));
  return isObject(json) && typeof json.source === 'string' && /^[\w.-]+$/.test(json.source) ? json.source : undefined;
}
