import { isObject, type JsonObject } from '../base/json.ts';
import { LONGEST_TIMER_MS } from '../base/timers.ts';
import type { Configuration } from '../settings/configuration.ts';
import { HOOK_EVENTS, type HookEvent } from '../settings/hook-events.ts';
import { inHookOrder } from '../settings/merge.ts';
import { forbiddenBy } from '../settings/policy.ts';

const DEFAULT_TIMEOUT_MS = 60_000;
const SHELL_TOOL_NAMES = ['run_shell_command', 'bash', 'Bash'];

export interface Hook {
  readonly label: string;
  readonly command: string;
  readonly timeoutMs: number;
}

export interface HookGroup {
  readonly event: HookEvent;
  readonly matcher: string;
  readonly isSequential: boolean;
  /** A project's hooks run in the sandbox. A policy's run last, and always. */
  readonly owner?: 'project' | 'policy';
  readonly hooks: readonly Hook[];
}

type Skip = (why: string) => [];

function readHook(entry: unknown, skip: Skip): Hook[] {
  if (!isObject(entry) || entry.type !== 'command') return skip('its "type" is not "command"');
  const { command, name, description, timeout = DEFAULT_TIMEOUT_MS } = entry;
  if (typeof command !== 'string' || command.trim() === '') return skip('it has no "command"');
  if (typeof timeout !== 'number' || timeout <= 0) return skip('its "timeout" is not a number of milliseconds above 0');
  return [
    {
      label: [name, description].find((text): text is string => typeof text === 'string' && text !== '') ?? command,
      command,
      timeoutMs: Math.min(timeout, LONGEST_TIMER_MS),
    },
  ];
}

function readGroup(event: HookEvent, entry: unknown, skip: Skip): HookGroup[] {
  if (!isObject(entry) || !Array.isArray(entry.hooks)) return skip('its group has no "hooks" list');
  const { matcher = '' } = entry;
  if (typeof matcher !== 'string') return skip('its "matcher" is not text');
  return [
    {
      event,
      matcher,
      isSequential: entry.sequential === true,
      hooks: entry.hooks.flatMap((hook) => readHook(hook, skip)),
    },
  ];
}

/** The groups in the `hooks` setting, in order. What is malformed is skipped with a warning. */
export function readHookGroups(setting: JsonObject, warn: (text: string) => void): HookGroup[] {
  return Object.entries(setting).flatMap(([event, groups]) => {
    const skip: Skip = (why) => {
      warn(`A ${event} hook is skipped, because ${why}. Correct it in the settings.`);
      return [];
    };
    if (!Object.hasOwn(HOOK_EVENTS, event)) return skip(`the events are ${Object.keys(HOOK_EVENTS).join(', ')}`);
    return [groups].flat().flatMap((group) => readGroup(event as HookEvent, group, skip));
  });
}

/** The groups that run in a session. */
export function activeHookGroups(
  { layers, settings, policies }: Configuration,
  warn: (text: string) => void,
): HookGroup[] {
  const read = (setting: JsonObject | undefined, owner: HookGroup['owner']): HookGroup[] =>
    readHookGroups(setting ?? {}, warn).map((group) => ({ ...group, owner }));
  const own = settings.disableAllHooks
    ? []
    : inHookOrder(layers).flatMap((layer) =>
        read(layer.settings.hooks, layer.scope === 'project' ? 'project' : undefined),
      );
  const origin = forbiddenBy(policies, 'hooksManagedOnly', (policy) => policy.hooksManagedOnly);
  if (origin !== undefined && own.length > 0) warn(`The hooks in the settings do not run, because of ${origin}.`);
  return [...(origin === undefined ? own : []), ...policies.flatMap(({ hooks }) => read(hooks, 'policy'))];
}

function isFoundIn(matcher: string, text: string): boolean {
  try {
    return new RegExp(matcher).test(text);
  } catch {
    return matcher === text;
  }
}

export function groupMatches({ event, matcher }: HookGroup, input: JsonObject): boolean {
  const { target, isExact } = HOOK_EVENTS[event];
  if (target === undefined || matcher === '' || matcher === '*') return true;
  const value = String(input[target]);
  if (isExact) return matcher === value;
  return (SHELL_TOOL_NAMES.includes(value) && target === 'tool_name' ? SHELL_TOOL_NAMES : [value]).some((name) =>
    isFoundIn(matcher, name),
  );
}
