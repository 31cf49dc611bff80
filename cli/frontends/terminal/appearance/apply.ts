import { t } from '../../../base/text/translate.ts';
import type { Configuration } from '../../../settings/configuration.ts';
import type { Warn } from '../../../settings/environment.ts';
import { loadLanguage } from '../languages/load.ts';
import { previewTheme, resolveTheme } from './theme.ts';

/** Sets the theme and the language. `warn` hears of an unknown theme or a broken language file. */
export async function applyAppearance(configuration: Configuration, warn: Warn = () => undefined): Promise<void> {
  const name = configuration.settings.ui?.theme;
  previewTheme(name, configuration.shellEnv);
  await loadLanguage(configuration, warn);
  if (name && resolveTheme(name) === undefined) {
    warn(t('There is no theme named {{name}}. Choose one with /theme.', { name }));
  }
}
