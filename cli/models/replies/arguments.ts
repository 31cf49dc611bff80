import { isObject, type JsonObject, tryParseJson } from '../../base/json.ts';

/** A call's arguments, or `undefined` if they are cut off or are not an object. They are never repaired. */
export function parseArguments(text: string): JsonObject | undefined {
  const parse = (json: string): unknown => (json.trim() === '' ? null : tryParseJson(json));
  const once = parse(text);
  const value = typeof once === 'string' ? parse(once) : once;
  if (value === null) return {};
  return isObject(value) ? value : undefined;
}
