import { isObject } from '../../base/json.ts';

const MAX_BYTES = 8 * 1024;

export const PARAMETERS_RULE =
  'a2a-service-parameters must be an object of ASCII keys and string values, of at most 8 KiB in all.';

/** A request's own service parameters, with keys in lower case, or `undefined` if they break the rule. */
export function serviceParametersOf(request: unknown): Record<string, string> | undefined {
  const given = (isObject(request) ? request['a2a-service-parameters'] : undefined) ?? {};
  if (!isObject(given)) return undefined;
  const entries: [string, string][] = [];
  let bytes = 0;
  for (const [key, value] of Object.entries(given)) {
    if (typeof value !== 'string' || !/^[!-~]+$/.test(key)) return undefined;
    bytes += key.length + Buffer.byteLength(value);
    if (bytes > MAX_BYTES) return undefined;
    entries.push([key.toLowerCase(), value]);
  }
  return Object.fromEntries(entries);
}
