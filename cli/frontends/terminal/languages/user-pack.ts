import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf } from '../../../base/errors.ts';
import { isFile } from '../../../base/files/paths.ts';
import { decodeSavedText } from '../../../base/files/saved-text.ts';
import { isObject } from '../../../base/json.ts';
import { importOutside } from '../../../base/loader-services.ts';
import { oneLine, plainText } from '../../../base/text/terminal.ts';
import type { Warn } from '../../../settings/environment.ts';

type Entry = [english: string, translation: string];

/** The user's own pack for a locale: `pt_BR.UTF-8` finds `locales/pt-BR.js`, or else `locales/pt.js`. */
export function findUserPack(home: string, locale: string): string | undefined {
  const [, language, region] = /^([a-z]{2,3})(?:[-_]([a-z0-9]+))?(?:[-_.@]|$)/i.exec(locale.trim()) ?? [];
  if (language === undefined) return undefined;
  const base = language.toLowerCase();
  const regional = region === undefined ? [] : [`${base}-${region}`, `${base}-${region.toUpperCase()}`];
  return [...regional, base].map((code) => join(home, 'locales', `${code}.js`)).find(isFile);
}

async function importEntries(path: string): Promise<Entry[]> {
  // By its path, Node 20 would take a `.js` file with no package.json above it for CommonJS.
  const source = Buffer.from(decodeSavedText(await readFile(path))).toString('base64');
  const { default: pack } = await importOutside<{ default?: unknown }>(`data:text/javascript;base64,${source}`);
  if (!isObject(pack)) throw new Error('its default export is not an object');
  return Object.entries(pack).flatMap(([english, text]) =>
    typeof text === 'string' && text !== '' ? [[english, plainText(text)]] : [],
  );
}

/** A broken pack has no entries. */
export async function readUserPack(path: string, warn: Warn): Promise<Entry[]> {
  try {
    return await importEntries(path);
  } catch (error) {
    warn(`${path} is ignored: ${oneLine(messageOf(error), 200)}. It must "export default" a map of texts.`);
    return [];
  }
}
