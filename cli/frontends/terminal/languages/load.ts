import { useLanguage } from '../../../base/text/translate.ts';
import type { Configuration } from '../../../settings/configuration.ts';
import type { Warn } from '../../../settings/environment.ts';
import { resolveLanguage } from './languages.ts';
import { findUserPack, readUserPack } from './user-pack.ts';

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
