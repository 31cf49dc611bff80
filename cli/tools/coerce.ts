import { isObject, type JsonObject, tryParseJson } from '../base/json.ts';

/** Ends the walk of a schema that refers to itself. */
const MAX_REFERENCE_DEPTH = 8;
const DECIMAL = /^\s*-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?\s*$/;

function typeOf(value: unknown): string {
  if (value === null) return 'null';
  if (Array.isArray(value)) return 'array';
  return Number.isInteger(value) ? 'integer' : typeof value;
}

function referredTo(reference: string, root: JsonObject): unknown {
  const [, ...steps] = reference.split('/');
  return steps.reduce<unknown>((at, step) => (isObject(at) ? at[step] : undefined), root);
}

/** The plain schemas that a value may follow, with references and unions opened. */
function branchesOf(schema: unknown, root: JsonObject, depth = 0): JsonObject[] {
  if (!isObject(schema) || depth > MAX_REFERENCE_DEPTH) return [{}];
  if (typeof schema.$ref === 'string') return branchesOf(referredTo(schema.$ref, root), root, depth + 1);
  const choices = schema.anyOf ?? schema.oneOf ?? schema.allOf;
  if (!Array.isArray(choices) || schema.type !== undefined) return [schema];
  return choices.flatMap((choice) => branchesOf(choice, root, depth + 1));
}

function accepts(branch: JsonObject, value: unknown): boolean {
  const listed = 'const' in branch ? [branch.const] : branch.enum;
  const types = branch.type ?? (Array.isArray(listed) ? listed.map(typeOf) : undefined);
  if (types === undefined || (value === null && branch.nullable === true)) return true;
  const given = typeOf(value);
  return [types].flat().some((type) => type === given || (type === 'number' && given === 'integer'));
}

function parseText(text: string): unknown {
  if (/^(true|false)$/i.test(text)) return text.toLowerCase() === 'true';
  // A long id would be rounded into another one.
  if (DECIMAL.test(text)) return Math.abs(Number(text)) <= Number.MAX_SAFE_INTEGER ? Number(text) : undefined;
  return tryParseJson(text);
}

function coerceProperties(value: JsonObject, schema: JsonObject, root: JsonObject): JsonObject {
  const properties = isObject(schema.properties) ? schema.properties : {};
  const entries = Object.entries(value).flatMap(([name, given]) => {
    const wanted = Object.hasOwn(properties, name) ? properties[name] : schema.additionalProperties;
    const meansNotGiven = given === null && !branchesOf(wanted, root).some((branch) => accepts(branch, null));
    return meansNotGiven ? [] : [[name, coerceValue(given, wanted, root)]];
  });
  return Object.fromEntries(entries);
}

function coerceValue(value: unknown, schema: unknown, root: JsonObject): unknown {
  const branches = branchesOf(schema, root);
  const [branch, another] = branches.filter((each) => accepts(each, value));
  if (branch === undefined) {
    const parsed = typeof value === 'string' ? parseText(value) : undefined;
    const fits = parsed !== undefined && branches.some((each) => accepts(each, parsed));
    return fits ? coerceValue(parsed, schema, root) : value;
  }
  // With two shapes to choose from, a guess could spoil what was right.
  if (another !== undefined) return value;
  if (Array.isArray(value)) return value.map((item) => coerceValue(item, branch.items, root));
  return isObject(value) ? coerceProperties(value, branch, root) : value;
}

/** Models send `"5000"` for a number and `null` for "not given". Text is parsed only where text is not wanted. */
export function coerceArguments(input: JsonObject, schema: JsonObject): JsonObject {
  return coerceValue(input, schema, schema) as JsonObject;
}
