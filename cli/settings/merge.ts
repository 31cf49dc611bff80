import { isObject, type JsonObject } from '../base/json.ts';
import type { Settings } from './schema.ts';

export type Scope = 'site' | 'system-defaults' | 'user' | 'project' | 'system';

export interface Layer {
  readonly scope: Scope;
  readonly path: string;
  readonly settings: Settings;
}

const HOOK_ORDER: readonly Scope[] = ['project', 'user', 'system', 'system-defaults', 'site'];

function isReplacedWhole([section, ...rest]: readonly string[]): boolean {
  return section === 'modelProviders' || (section === 'mcpServers' && rest.length === 1);
}

/** The legacy lists accumulate too, or a project's `tools.exclude` would lift the user's. */
function accumulates(keyPath: readonly string[]): boolean {
  return /^(permissions\.|skills\.|slashCommands\.|tools\.(allowed|exclude|disabled|executionSandbox\.hiddenPaths)$)/.test(
    keyPath.join('.'),
  );
}

function mergeValues(lower: unknown, higher: unknown, keyPath: readonly string[]): unknown {
  if (Array.isArray(lower) && Array.isArray(higher) && accumulates(keyPath)) return [...new Set([...lower, ...higher])];
  if (!isObject(lower) || !isObject(higher) || isReplacedWhole(keyPath)) return higher;
  const merged = new Map(Object.entries(lower));
  for (const [key, value] of Object.entries(higher)) {
    merged.set(key, mergeValues(merged.get(key), value, [...keyPath, key]));
  }
  return Object.fromEntries(merged);
}

export function inHookOrder(layers: readonly Layer[]): Layer[] {
  return HOOK_ORDER.flatMap((scope) => layers.filter((layer) => layer.scope === scope));
}

/** A value that is no list joins as one group, so that whoever reads the hooks warns of it. */
function mergeHooks(layers: readonly Layer[]): JsonObject {
  const events = new Map<string, unknown[]>();
  for (const { settings } of inHookOrder(layers)) {
    for (const [event, groups] of Object.entries(settings.hooks ?? {})) {
      events.set(event, (events.get(event) ?? []).concat(groups));
    }
  }
  return Object.fromEntries(events);
}

/** `layers` come lowest first. */
export function mergeLayers(layers: readonly Layer[]): Settings {
  const merged = layers.reduce<Settings>((lower, { settings }) => mergeValues(lower, settings, []) as Settings, {});
  return merged.hooks === undefined ? merged : { ...merged, hooks: mergeHooks(layers) };
}
