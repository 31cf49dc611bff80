import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf } from '../../../base/errors.ts';
import { isFile } from '../../../base/files/paths.ts';
import { decodeSavedText } from '../../../base/files/saved-text.ts';
import { isObject } from '../../../base/json.ts';
import { importOutside } from '../../../base/loader-services.ts';
import { oneLine, plainText } from '../../../base/text/terminal.ts';
import { useLanguage } from '../../../base/text/translate.ts';
import type { Configuration } from '../../../settings/configuration.ts';
import type { Warn } from '../../../settings/environment.ts';
import { resolveLanguage } from './languages.ts';

type Entry = [english: string, translation: string];

/** The user's own pack for a locale: `pt_BR.UTF-8` finds `locales/pt-BR.js`, or else `locales/pt.js`. */
function findUserPack(home: string, locale: string): string | undefined {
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
async function readUserPack(path: string, warn: Warn): Promise<Entry[]> {
  try {
    return await importEntries(path);
  } catch (error) {
    warn(`${path} is ignored: ${oneLine(messageOf(error), 200)}. It must "export default" a map of texts.`);
    return [];
  }
}

const PACKS: Readonly<Record<string, () => Promise<{ default: Record<string, string> }>>> = {
  zh: () => import('./packs/zh.json', { with: { type: 'json' } }),
  de: () => import('./packs/de.json', { with: { type: 'json' } }),
  ja: () => import('./packs/ja.json', { with: { type: 'json' } }),
  pt: () => import('./packs/pt.json', { with: { type: 'json' } }),
  ru: () => import('./packs/ru.json', { with: { type: 'json' } }),
};

/** Most wanted first. */
function* wantedLocales({ settings, env }: Configuration): Generator<string | undefined> {
  yield* [settings.general?.language, env.QWEN_CODE_LANG, env.LANG];
  // On Linux `Intl` would only read these variables, after 20 ms of loading its data.
  yield process.platform === 'linux' ? env.LC_ALL || env.LC_MESSAGES : new Intl.Segmenter().resolvedOptions().locale;
}

/** Makes `t` answer in the first wanted language that has a pack, built in or the user's. */
export async function loadLanguage(configuration: Configuration, warn: Warn): Promise<void> {
  for (const locale of wantedLocales(configuration)) {
    if (!locale) continue;
    const builtIn = resolveLanguage(locale);
    const own = findUserPack(configuration.home, locale) ?? findUserPack(configuration.home, builtIn ?? '');
    if (own === undefined && builtIn === undefined) continue;
    const pack = await PACKS[builtIn ?? '']?.();
    const overrides = own === undefined ? [] : await readUserPack(own, warn);
    return useLanguage(new Map([...Object.entries(pack?.default ?? {}), ...overrides]));
  }
  useLanguage(new Map());
}
