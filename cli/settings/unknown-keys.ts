// Keys in a settings file that nothing reads.

import { closest, distance } from 'fastest-levenshtein';
import type * as z from 'zod/mini';
import { isObject } from '../base/json.ts';
import type { Layer } from './merge.ts';
import { settingsSchema } from './schema.ts';

export interface UnknownKey {
  readonly key: string;
  /** The real key that it is most like. */
  readonly nearest: string;
}

function nearestOf(name: string, names: readonly string[]): string {
  const folded = names.map((each) => each.toLowerCase());
  return names[folded.indexOf(closest(name.toLowerCase(), folded))] ?? '';
}

/** The keys that are not below a list or a name of the user's. */
function fixedKeys(schema: z.core.$ZodType, above: readonly string[] = []): string[][] {
  const { def } = (schema as z.core.$ZodTypes)._zod;
  if (def.type === 'optional') return fixedKeys(def.innerType, above);
  if (def.type !== 'object') return [];
  return Object.entries(def.shape).flatMap(([name, inner]) => [
    [...above, name],
    ...fixedKeys(inner, [...above, name]),
  ]);
}

/** A slip in the spelling is likeliest, and then the right name in the wrong section. */
function suggestion(name: string, above: readonly string[], siblings: readonly string[]): string {
  const sibling = nearestOf(name, siblings);
  const isSlip = distance(name.toLowerCase(), sibling.toLowerCase()) <= 2;
  const moved = fixedKeys(settingsSchema).find((path) => path.at(-1) === name || path.join('.') === name);
  return ((!isSlip && moved) || [...above, sibling]).join('.');
}

export function unknownKeys(
  value: unknown,
  schema: z.core.$ZodType = settingsSchema,
  above: readonly string[] = [],
): UnknownKey[] {
  const { def } = (schema as z.core.$ZodTypes)._zod;
  if (def.type === 'optional') return unknownKeys(value, def.innerType, above);
  if (!isObject(value) && !Array.isArray(value)) return [];
  return Object.entries(value).flatMap(([name, inner]): UnknownKey[] => {
    const path = [...above, name];
    if (def.type === 'array') return unknownKeys(inner, def.element, path);
    if (def.type === 'record') return unknownKeys(inner, def.valueType, path);
    if (def.type !== 'object' || path.join('.') === '$schema') return [];
    const known = Object.hasOwn(def.shape, name) ? def.shape[name] : undefined;
    if (known !== undefined) return unknownKeys(inner, known, path);
    return [{ key: path.join('.'), nearest: suggestion(name, above, Object.keys(def.shape)) }];
  });
}

/** One warning for the keys that were perhaps meant to restrict something. */
export function unknownRestrictions(layers: readonly Layer[]): string | undefined {
  const found = layers.flatMap(({ path, settings: { security, permissions, tools } }) =>
    unknownKeys({ security, permissions, tools }).map(({ key, nearest }) => `${key} in ${path} (nearest: ${nearest})`),
  );
  return found.length === 0 ? undefined : `These settings have no effect: ${found.join(', ')}. Correct or remove them.`;
}
