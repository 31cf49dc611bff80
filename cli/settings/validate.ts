import type * as z from 'zod/mini';
import { UserError } from '../base/errors.ts';
import { isObject, type JsonObject } from '../base/json.ts';
import { AUTH_TYPES, DISCONTINUED_AUTH_TYPE, isAuthType } from './auth-types.ts';
import type { Warn } from './environment.ts';
import { valueAt } from './json-file.ts';
import { type Settings, settingsSchema } from './schema.ts';

/** Going on without one of these would lift a restriction, or send a key to the wrong server. */
const VITAL_KEYS = [
  /^(permissions|security|mcp|disableAllHooks|tools\.(exclude|core|disabled|sandbox|executionSandbox))\b|^tools$/,
  /^(skills|slashCommands|general\.chatRecording|model\.(maxToolCalls|maxWallTimeSeconds|sessionTokenLimit))\b/,
  /^mcpServers\..*\.(in|ex)cludeTools\b/,
  /^modelProviders\.[^.]+\.\d+\.(id|envKey|baseUrl)$/,
];

const TYPE_NAMES: Readonly<Record<string, string>> = {
  array: 'a list',
  boolean: 'true or false',
  int: 'a whole number',
  object: 'an object',
  record: 'an object',
};

/** Never quotes the value, which may be a secret. */
export function expectation(issue: z.core.$ZodIssue): string {
  switch (issue.code) {
    case 'invalid_type':
      return TYPE_NAMES[issue.expected] ?? `a ${issue.expected}`;
    case 'invalid_value':
      return issue.values.join(' or ');
    case 'invalid_union':
      return issue.errors.flatMap((issues) => issues.slice(0, 1).map(expectation)).join(' or ');
    case 'too_small':
      if (issue.origin === 'array') return 'a list that is not empty';
      return issue.origin === 'string' ? 'a string that is not empty' : `at least ${issue.minimum}`;
    case 'too_big':
      return `at most ${issue.maximum}`;
    case 'custom':
      return issue.message;
    default:
      return 'of another form';
  }
}

/** A copy without the values whose key paths, as JSON, are in `dropped`. */
function without(value: unknown, dropped: ReadonlySet<string>, keyPath: readonly PropertyKey[] = []): unknown {
  if (!Array.isArray(value) && !isObject(value)) return value;
  const entries: [PropertyKey, unknown][] = Array.isArray(value) ? [...value.entries()] : Object.entries(value);
  const kept = entries
    .filter(([key]) => !dropped.has(JSON.stringify([...keyPath, key])))
    .map(([key, item]) => [key, without(item, dropped, [...keyPath, key])] as const);
  return Array.isArray(value) ? kept.map(([, item]) => item) : Object.fromEntries(kept);
}

function withoutWrongTypes(values: JsonObject, path: string, warn: Warn): Settings {
  const issues = settingsSchema.safeParse(values).error?.issues ?? [];
  for (const issue of issues) {
    const key = issue.path.join('.');
    const isNull = valueAt(values, issue.path) === null;
    // Programs write null for "not set".
    if (isNull && !/^modelProviders\..*\.id$/.test(key)) continue;
    const problem = `${path}: ${key} must be ${expectation(issue)}.`;
    if (VITAL_KEYS.some((vital) => vital.test(key))) throw new UserError(`${problem} Correct it in that file.`);
    warn(`${problem} It is ignored.`);
  }
  if (issues.length === 0) return values;
  return without(values, new Set(issues.map((issue) => JSON.stringify(issue.path)))) as Settings;
}

function withUsableProviders(settings: Settings, path: string, warn: Warn): Settings {
  if (settings.modelProviders === undefined) return settings;
  const usable = Object.entries(settings.modelProviders).flatMap(([type, entries]) => {
    if (!isAuthType(type)) {
      const advice = `The types are ${AUTH_TYPES.join(', ')}.`;
      if (type !== DISCONTINUED_AUTH_TYPE) warn(`${path}: modelProviders.${type} is skipped. ${advice}`);
      return [];
    }
    const seen = new Set<string>();
    const distinct = entries.filter(({ id, baseUrl }) => {
      const identity = JSON.stringify([id, baseUrl]);
      if (!seen.has(identity)) return seen.add(identity);
      warn(`${path}: modelProviders.${type} lists ${id} twice for one endpoint. The repeat is skipped.`);
      return false;
    });
    return [[type, distinct]];
  });
  return { ...settings, modelProviders: Object.fromEntries(usable) };
}

/** One file's values, less those that cannot be used. `path` is for messages. */
export function validateSettings(values: JsonObject, path: string, warn: Warn): Settings {
  return withUsableProviders(withoutWrongTypes(values, path, warn), path, warn);
}
