import { messageOf, UserError } from '../../../../base/errors.ts';
import type { JsonObject } from '../../../../base/json.ts';
import { t } from '../../../../base/text/translate.ts';
import type { Configuration } from '../../../../settings/configuration.ts';
import { readJsonFile, valueAt } from '../../../../settings/json-file.ts';
import { projectSettingsPath, userSettingsPath } from '../../../../settings/places.ts';
import { type SettingChange, saveSettings } from '../../../../settings/save.ts';
import type { RunOnScreen, TerminalHost } from '../../host.ts';
import { shortPath } from '../../short-path.ts';
import { askText, choose, type Option } from '../prompts.ts';
import { inSequence } from '../sequence.ts';
import { language, pickLanguage } from './language.ts';
import { pickTheme } from './preferences.ts';
import { parseValue, type SettingField, settingFields, showValue, valueProblem } from './setting-fields.ts';

type Scope = 'user' | 'project';

const SCOPE_ROW = 'scope';

const pathOf = (configuration: Configuration, scope: Scope): string =>
  scope === 'user' ? userSettingsPath(configuration) : projectSettingsPath(configuration);

function optionOf(
  field: SettingField,
  written: JsonObject,
  path: string,
  { layers }: Configuration,
): Option<SettingField> {
  const own = valueAt(written, field.keyPath);
  const winner = layers.findLast((layer) => valueAt(layer.settings, field.keyPath) !== undefined);
  const inForce = winner ? valueAt(winner.settings, field.keyPath) : field.schema.default;
  const elsewhere =
    winner && winner.path !== path
      ? t('In force: {{value}}, from {{path}}', { value: showValue(inForce), path: shortPath(winner.path) })
      : '';
  return {
    value: field,
    label: field.key,
    detail: own === undefined ? showValue(inForce) : `${showValue(own)} *`,
    about: [t(String(field.schema.description ?? '')), elsewhere].filter(Boolean).join('\n'),
  };
}

/** The new value in a box, since `undefined` is one: it removes the setting. */
async function askValue(
  host: TerminalHost,
  field: SettingField,
  own: unknown,
): Promise<{ value: unknown } | undefined> {
  const { key, keyPath, kind, schema } = field;
  const current = own ?? valueAt(host.configuration().settings, keyPath) ?? schema.default;
  const boxed = (value: unknown): { value: unknown } | undefined => (value === undefined ? undefined : { value });
  const notes = [t(String(schema.description ?? ''))];
  if (kind === 'boolean') return { value: !current };
  if (key === 'ui.theme') return boxed(await pickTheme(host));
  if (key === 'general.language') return boxed(await pickLanguage(host));
  if (kind === 'enum') {
    const names = (schema.enum as string[]).filter((name) => name !== 'auto_edit');
    const options = names.map((value) => ({ value, label: value }));
    return boxed(await choose<unknown>(host, { title: key, notes, options, selected: current }));
  }
  const text = await askText(host, {
    title: key,
    notes: [
      ...notes,
      ...(kind === 'list' ? [t('Separate items with commas.')] : []),
      t('Leave it empty to remove the setting.'),
    ],
    initial: showValue(own),
    validate: (typed) => valueProblem(field, typed),
  });
  return text === undefined ? undefined : { value: parseValue(field, text) };
}

async function edit(host: TerminalHost, field: SettingField, path: string, written: JsonObject): Promise<void> {
  // It works through a file of its own, which that command writes.
  if (field.key === 'general.outputLanguage') return void (await language('output', host));
  const answer = await askValue(host, field, valueAt(written, field.keyPath));
  if (answer === undefined) return;
  const changes: SettingChange[] = [[field.keyPath, answer.value]];
  if (field.key === 'ui.statusLine.command') changes.push([['ui', 'statusLine', 'type'], answer.value && 'command']);
  await saveSettings(path, changes);
  await host.reload();
}

function otherScope(configuration: Configuration, scope: Scope): Scope {
  if (scope === 'project') return 'user';
  if (configuration.trust === 'trusted') return 'project';
  throw new UserError(t("A project's settings apply only in a trusted folder. Start with --trust to edit them."));
}

async function editSettings(host: TerminalHost): Promise<undefined> {
  const fields = settingFields();
  let scope: Scope = 'user';
  let selected: SettingField | typeof SCOPE_ROW | undefined;
  for (let error: string | undefined; ; ) {
    const configuration = host.configuration();
    const path = pathOf(configuration, scope);
    const written = await readJsonFile(path);
    selected = await choose<SettingField | typeof SCOPE_ROW>(host, {
      title: t('Settings'),
      notes: [t('* marks what this file sets. Some settings apply from the next start.')],
      options: [
        {
          value: SCOPE_ROW,
          label: t('Save to'),
          detail: scope === 'user' ? t('User settings') : t('Project settings'),
          about: shortPath(path),
        },
        ...fields.map((field) => optionOf(field, written, path, configuration)),
      ],
      selected,
      error,
      isSearchable: true,
    });
    if (selected === undefined) return;
    try {
      error = undefined;
      if (selected === SCOPE_ROW) scope = otherScope(configuration, scope);
      else await edit(host, selected, path, written);
    } catch (failure) {
      error = messageOf(failure);
    }
  }
}

export const settings: RunOnScreen = (_, host) => inSequence(host, () => editSettings(host));
