// Flags, variables, settings files and restrictions become one value here, so that nothing later weighs one against another.

import { UserError } from '../base/errors.ts';
import type { ApprovalMode } from '../protocol/content.ts';
import { APPROVAL_MODES, type Flags, parseApprovalMode } from './flags.ts';
import { valueAt } from './json-file.ts';
import { type Layer, mergeLayers } from './merge.ts';
import { parseRule, type Rules } from './permission-rules.ts';

/** The strongest first. */
export const RULE_LISTS = ['deny', 'ask', 'allow'] as const;

/** Holds whatever the flags and the files say. Today only a folder that the user refused to trust sets one. */
export interface Restriction {
  readonly origin: string;
  readonly approvalModes: readonly ApprovalMode[];
}

interface Values extends Pick<Flags, (typeof FLAGS_ONLY)[number]> {
  readonly approvalMode: ApprovalMode;
  /** The modes that may be used. */
  readonly approvalModes: readonly ApprovalMode[];
  readonly rules: Rules;
  readonly coreTools?: readonly string[];
  readonly includeDirectories: readonly string[];
  readonly maxSessionTurns?: number;
  readonly allowedMcpServers?: readonly string[];
  readonly screenReader: boolean;
  readonly autoTitles: boolean;
  /** The share of the context window at which history is compacted. */
  readonly compactAt: number;
}

export interface ResolvedSettings extends Values {
  /** The flags, files and restrictions that gave each value. A default has none. */
  readonly origins: Readonly<Partial<Record<keyof Values, string>>>;
}

const FLAGS_ONLY = [
  ...(['systemPrompt', 'appendSystemPrompt', 'record', 'replay', 'proxy', 'channel', 'debug'] as const),
  ...(['maxToolCalls', 'maxWallTime', 'mcpConfig', 'extensions', 'allowedTools', 'excludeTools'] as const),
];

/** A mode that may not be used becomes the default one. */
export function permittedMode(mode: ApprovalMode, { approvalModes }: Pick<Values, 'approvalModes'>): ApprovalMode {
  return approvalModes.includes(mode) ? mode : 'default';
}

export function resolveSettings(
  layers: readonly Layer[],
  flags: Flags,
  env: NodeJS.ProcessEnv,
  policy: readonly Restriction[],
): ResolvedSettings {
  const settings = mergeLayers(layers);
  const origins: Partial<Record<keyof Values, string>> = {};
  type Found<Value> = { readonly value: Value | undefined; readonly origin: string };
  const flag = <Name extends keyof Flags>(name: Name): Found<NonNullable<Flags[Name]>> => ({
    value: flags[name] ?? undefined,
    origin: `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`,
  });
  const setting = <Value>(key: string, value: Value | undefined): Found<Value> => {
    const layer = layers.findLast((each) => valueAt(each.settings, key.split('.')) !== undefined);
    return { value, origin: `${key} in ${layer?.path}` };
  };
  const first = <Value>(name: keyof Values, ...sources: Found<Value>[]): Value | undefined => {
    const winner = sources.find(({ value }) => value !== undefined);
    origins[name] = winner?.origin;
    return winner?.value;
  };
  const all = (name: keyof Values, ...sources: Found<readonly string[]>[]): string[] => {
    const given = sources.filter(({ value }) => value?.length);
    origins[name] = [origins[name], ...given.map(({ origin }) => origin)].filter(Boolean).join(', ') || undefined;
    return [...new Set(given.flatMap(({ value }) => value ?? []))];
  };

  const { tools, permissions, model, context, mcp, ui } = settings;
  const approvalModes = APPROVAL_MODES.filter((mode) => policy.every((each) => each.approvalModes.includes(mode)));
  origins.approvalModes = policy.map(({ origin }) => origin).join(', ') || undefined;
  const yolo = { ...flag('yolo'), value: flags.yolo ? 'yolo' : undefined };
  const mode = first('approvalMode', yolo, flag('approvalMode'), setting('tools.approvalMode', tools?.approvalMode));
  const wantedMode = parseApprovalMode(mode ?? 'default');
  if (!approvalModes.includes(wantedMode)) origins.approvalMode = origins.approvalModes;
  const rulesIn = (list: keyof Rules, ...more: Found<readonly string[]>[]): string[] =>
    all('rules', setting(`permissions.${list}`, permissions?.[list]), ...more);
  const folders = setting('context.includeDirectories', context?.includeDirectories);
  const turns = setting('model.maxSessionTurns', model?.maxSessionTurns);
  const screenReader = setting('ui.accessibility.screenReader', ui?.accessibility?.screenReader);
  const share = model?.chatCompression?.contextPercentageThreshold || undefined;
  return {
    ...Object.fromEntries(FLAGS_ONLY.map((name) => [name, first(name, flag(name))])),
    approvalMode: permittedMode(wantedMode, { approvalModes }),
    approvalModes,
    rules: {
      allow: rulesIn('allow', setting('tools.allowed', tools?.allowed), flag('allowedTools')),
      ask: rulesIn('ask'),
      deny: rulesIn('deny', setting('tools.exclude', tools?.exclude), flag('excludeTools')),
    },
    coreTools: first('coreTools', flag('coreTools'), setting('tools.core', tools?.core)),
    includeDirectories: all('includeDirectories', flag('includeDirectories'), folders),
    maxSessionTurns: first('maxSessionTurns', flag('maxSessionTurns'), turns),
    allowedMcpServers: first('allowedMcpServers', flag('allowedMcpServerNames'), setting('mcp.allowed', mcp?.allowed)),
    screenReader: first('screenReader', flag('screenReader'), screenReader) ?? false,
    compactAt: first('compactAt', setting('model.chatCompression.contextPercentageThreshold', share)) ?? 0.8,
    autoTitles: first('autoTitles', { value: env.QWEN_DISABLE_AUTO_TITLE, origin: 'QWEN_DISABLE_AUTO_TITLE' }) !== '1',
    origins,
  };
}

/** Skipping a malformed rule would allow what it was meant to stop. */
export function checkedRules({ rules }: ResolvedSettings): Rules {
  const malformed = [...rules.deny, ...rules.ask].find((rule) => rule.trim() !== '' && parseRule(rule) === undefined);
  if (malformed === undefined) return rules;
  throw new UserError(
    `"${malformed}", in the settings or --exclude-tools, is not a permission rule. Write it as Tool or Tool(specifier).`,
  );
}
