// The settings that can be changed on one line, as the schema describes them.
import { isObject, type JsonObject } from '../../../../base/json.ts';
import { t } from '../../../../base/text/translate.ts';
import { settingsJsonSchema } from '../../../../settings/json-schema.ts';

export interface SettingField {
  readonly keyPath: readonly string[];
  readonly key: string;
  readonly kind: 'boolean' | 'enum' | 'number' | 'string' | 'list';
  readonly schema: JsonObject;
}

/** Secrets, rules and the model have dialogs that check them. The rest of these is for files only. */
const LEFT_OUT =
  /^(\$version|permissions|modelProviders|security\.auth|model\.name|tools\.(allowed|exclude)|ui\.(customBannerSubtitle|statusLine\.type)|ide\.hasSeenNudge)(\.|$)/;
const FIRST_SECTIONS = ['general', 'ui', 'tools'];

function kindOf({ type, enum: choices, items, anyOf }: JsonObject): SettingField['kind'] | undefined {
  if (Array.isArray(choices)) return 'enum';
  if (type === 'boolean' || type === 'string' || type === 'number') return type;
  if (type === 'integer') return 'number';
  const isList = isObject(items) && items.type === 'string';
  return isList || (Array.isArray(anyOf) && anyOf.some((each) => kindOf(each) === 'list')) ? 'list' : undefined;
}

function fieldsIn(schema: JsonObject, keyPath: readonly string[]): SettingField[] {
  const [key, kind] = [keyPath.join('.'), kindOf(schema)];
  if (LEFT_OUT.test(key)) return [];
  if (kind !== undefined) return [{ keyPath, key, kind, schema }];
  return Object.entries(isObject(schema.properties) ? schema.properties : {}).flatMap(([name, each]) =>
    isObject(each) ? fieldsIn(each, [...keyPath, name]) : [],
  );
}

export function settingFields(): SettingField[] {
  const all = fieldsIn(JSON.parse(settingsJsonSchema()), []);
  const first = FIRST_SECTIONS.flatMap((section) => all.filter(({ keyPath }) => keyPath[0] === section));
  return [...new Set([...first, ...all])];
}

export function showValue(value: unknown): string {
  if (Array.isArray(value)) return value.join(', ');
  return isObject(value) ? JSON.stringify(value) : String(value ?? '');
}

/** Nothing typed removes the setting. */
export function parseValue({ kind }: SettingField, text: string): unknown {
  if (text === '') return undefined;
  if (kind === 'list')
    return text
      .split(',')
      .map((item) => item.trim())
      .filter(Boolean);
  return kind === 'number' ? Number(text) : text;
}

export function valueProblem({ kind, schema }: SettingField, text: string): string | undefined {
  if (kind !== 'number' || text === '') return undefined;
  const number = Number(text);
  const { minimum, maximum, exclusiveMinimum } = schema as Partial<Record<string, number>>;
  if (!Number.isFinite(number)) return t('Enter a number.');
  if (schema.type === 'integer' && !Number.isInteger(number)) return t('Enter a whole number.');
  if (minimum !== undefined && number < minimum) return t('Enter {{limit}} or more.', { limit: minimum });
  if (maximum !== undefined && number > maximum) return t('Enter {{limit}} or less.', { limit: maximum });
  const isTooLow = exclusiveMinimum !== undefined && number <= exclusiveMinimum;
  return isTooLow ? t('Enter more than {{limit}}.', { limit: exclusiveMinimum }) : undefined;
}
