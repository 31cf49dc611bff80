import { UserError } from '../../../../base/errors.ts';
import { t } from '../../../../base/text/translate.ts';
import { previewTheme, resolveTheme, theme as styles, THEME_NAMES } from '../../appearance/theme.ts';
import type { RunOnScreen, TerminalHost } from '../../host.ts';
import { choose } from '../prompts.ts';
import { printChoice, savePreference } from './common.ts';

function sample(): string[] {
  const { keyword, name, string, number, added, removed } = styles;
  return [
    `${keyword('function')} ${name('greet')}(times = ${number('3')}) {`,
    removed('-  return "hi";'),
    added('+  return "hello";'),
    `} ${styles.dim('//')} ${string('"text"')} ${styles.warning('!')} ${styles.success('✓')} ${styles.error('✗')}`,
  ];
}

/** Shows each theme while it is highlighted, and then puts the saved one back. */
export async function pickTheme(host: TerminalHost): Promise<string | undefined> {
  const saved = host.configuration().settings.ui?.theme;
  const chosen = await choose(host, {
    title: t('Choose the colours'),
    options: THEME_NAMES.map((value) => ({ value, label: value })),
    selected: resolveTheme(saved ?? ''),
    onHighlight: (name) => previewTheme(name),
    preview: sample,
  });
  previewTheme(saved);
  host.tui.requestRender();
  return chosen;
}

export const theme: RunOnScreen = async (args, host) => {
  const name = args === '' ? await pickTheme(host) : resolveTheme(args);
  if (name === undefined && args === '') return;
  if (name === undefined) {
    throw new UserError(
      t('There is no theme "{{name}}". Choose one of {{names}}.', { name: args, names: THEME_NAMES.join(', ') }),
    );
  }
  await savePreference(host, ['ui', 'theme'], name);
  printChoice(host, t('Theme'), name);
};

export const vim: RunOnScreen = async (_, host) => {
  const isOn = !host.configuration().settings.general?.vimMode;
  await savePreference(host, ['general', 'vimMode'], isOn);
  host.print(isOn ? t('Vim mode is on.') : t('Vim mode is off.'));
};
