import { UserError } from '../base/errors.ts';
import type { ApprovalMode } from '../protocol/content.ts';
import type { Configuration } from './configuration.ts';
import { parseRule, type Rules } from './permission-rules.ts';
import type { Trust } from './trust.ts';

/** Nothing changes unasked in a folder that the user refused to trust. */
export function permittedMode(mode: ApprovalMode, trust: Trust): ApprovalMode {
  return trust === 'untrusted' && mode !== 'plan' ? 'default' : mode;
}

export function startingMode({
  flags,
  settings,
  trust,
}: Pick<Configuration, 'flags' | 'settings' | 'trust'>): ApprovalMode {
  const mode = flags.yolo ? 'yolo' : (flags.approvalMode ?? settings.tools?.approvalMode ?? 'default');
  return permittedMode(mode === 'auto_edit' ? 'auto-edit' : mode, trust);
}

/** The strongest first. */
export const RULE_LISTS = ['deny', 'ask', 'allow'] as const;

export function rulesOf({ flags, settings }: Pick<Configuration, 'flags' | 'settings'>): Rules {
  const { permissions, tools } = settings;
  const joined = (...lists: (readonly string[] | undefined)[]): string[] => [
    ...new Set(lists.flatMap((rules) => rules ?? [])),
  ];
  const rules = {
    allow: joined(permissions?.allow, tools?.allowed, flags.allowedTools),
    ask: joined(permissions?.ask),
    deny: joined(permissions?.deny, tools?.exclude, flags.excludeTools),
  };
  // Skipping such a rule would allow what it was meant to stop.
  const malformed = [...rules.deny, ...rules.ask].find((rule) => rule.trim() !== '' && parseRule(rule) === undefined);
  if (malformed === undefined) return rules;
  throw new UserError(
    `"${malformed}", in the settings or --exclude-tools, is not a permission rule. Write it as Tool or Tool(specifier).`,
  );
}
