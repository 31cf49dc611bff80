import { isObject } from '../base/json.ts';
import type { Rules } from '../settings/permission-rules.ts';

const LISTS = ['allow', 'ask', 'deny'] as const;

function ruleText(rule: unknown): string[] {
  if (typeof rule === 'string') return [rule];
  const name = isObject(rule) ? (rule.toolName ?? rule.tool) : undefined;
  if (typeof name !== 'string' || !isObject(rule)) return [];
  return [typeof rule.ruleContent === 'string' ? `${name}(${rule.ruleContent})` : name];
}

/**
 * The rules that a hook's `updatedPermissions` adds. An item is a rule to allow, `{type: "toolAlwaysAllow", tool}`,
 * or `{type: "addRules", behavior, rules}`.
 */
export function rulesInUpdates(updates: readonly unknown[]): Rules {
  const rules = { allow: [] as string[], ask: [] as string[], deny: [] as string[] };
  for (const update of updates) {
    if (!isObject(update) || update.type === 'toolAlwaysAllow') rules.allow.push(...ruleText(update));
    else if (update.type === 'addRules' && Array.isArray(update.rules)) {
      const list = LISTS.find((name) => name === update.behavior);
      if (list !== undefined) rules[list].push(...update.rules.flatMap(ruleText));
    }
  }
  return rules;
}
