// Which sandbox a session gets: the user's wish, held within each policy, and then tightened by the project.

import { isInside, resolveTyped } from '../base/files/paths.ts';
import { hostIncludes } from '../base/text/urls.ts';
import type { Warn } from './environment.ts';
import type { Flags } from './flags.ts';
import { valueAt } from './json-file.ts';
import type { Layer } from './merge.ts';
import { mergeLayers } from './merge.ts';
import type { Policy } from './policy.ts';
import type { PolicyValues } from './policy-schema.ts';

type Wish = { readonly [Key in keyof Fields]?: Readonly<Fields[Key]> };
type Fields = Omit<NonNullable<PolicyValues['sandbox']>, 'allowEscalation'>;

/** Its paths are absolute. */
export interface SandboxSettings extends Required<Wish> {
  /** The flags, settings and policies that ask for it. */
  readonly origin: string;
  /** A few words for people. */
  readonly label: string;
}

interface SandboxSources {
  readonly root: string;
  readonly layers: readonly Layer[];
  readonly flags: Flags;
  readonly shellEnv: NodeJS.ProcessEnv;
  readonly env: NodeJS.ProcessEnv;
  readonly policies: readonly Policy[];
}

const STRICT = { filesystem: 'workspace-write', network: 'closed', backend: 'auto' } as const;
const NOTHING_MORE = { allowedHosts: [], writablePaths: [], hiddenPaths: [] };
const OFF = /^(false|0|no|off)$/i;
const ON = /^(true|1|yes|on|bwrap|sandbox-exec)$/i;

/** What both lists allow. A list that is not given has no say. */
function common(
  one: readonly string[] | undefined,
  other: readonly string[] | undefined,
  includes: (wide: string, narrow: string) => boolean,
): readonly string[] | undefined {
  if (one === undefined || other === undefined) return one ?? other;
  const within = (wide: readonly string[], narrow: readonly string[]): string[] =>
    narrow.filter((entry) => wide.some((each) => includes(each, entry)));
  return [...new Set([...within(other, one), ...within(one, other)])];
}

function stricter(one: Wish, other: Wish): Wish {
  const hostsOf = ({ network, allowedHosts }: Wish): Wish['allowedHosts'] =>
    network === 'open' ? undefined : allowedHosts;
  return {
    filesystem: one.filesystem === 'read-only' ? one.filesystem : (other.filesystem ?? one.filesystem),
    network: one.network === 'closed' ? one.network : (other.network ?? one.network),
    allowedHosts: common(hostsOf(one), hostsOf(other), hostIncludes) ?? [],
    writablePaths: common(one.writablePaths, other.writablePaths, isInside) ?? [],
    hiddenPaths: [...new Set([...(one.hiddenPaths ?? []), ...(other.hiddenPaths ?? [])])],
    backend: one.backend === 'bwrap' ? one.backend : (other.backend ?? one.backend),
  };
}

/** The parts of `wish` that it did not get. */
function unmet(wish: Wish, got: SandboxSettings): string[] {
  const isOpen = got.network === 'open';
  const hasHost = (host: string): boolean => isOpen || got.allowedHosts.some((each) => hostIncludes(each, host));
  const hasPath = (path: string): boolean => got.writablePaths.some((each) => isInside(each, path));
  return [
    ...(wish.filesystem === 'workspace-write' && got.filesystem === 'read-only' ? ['a writable workspace'] : []),
    ...(wish.network === 'open' && !isOpen ? ['an open network'] : []),
    ...(wish.allowedHosts ?? []).filter((host) => !hasHost(host)),
    ...(wish.writablePaths ?? []).filter((path) => !hasPath(path)),
  ];
}

export function resolveSandbox(sources: SandboxSources, warn: Warn): SandboxSettings | undefined {
  const { root, layers, flags, shellEnv, env, policies } = sources;
  const located = (wish: Wish): Wish => {
    const paths = (['writablePaths', 'hiddenPaths'] as const).flatMap((key) =>
      wish[key] ? [[key, wish[key].map((path) => resolveTyped(root, path))]] : [],
    );
    return { ...wish, ...Object.fromEntries(paths) };
  };
  /** `switches` come strongest first. */
  const wishOf = (own: readonly Layer[], switches: readonly (readonly [unknown, string])[]) => {
    const { sandbox, executionSandbox } = mergeLayers(own).tools ?? {};
    const where = (key: string): string =>
      `tools.${key} in ${own.findLast(({ settings }) => valueAt(settings, ['tools', key]) !== undefined)?.path}`;
    const all = [
      ...switches,
      [executionSandbox && true, where('executionSandbox')],
      [sandbox, where('sandbox')],
    ] as const;
    const [value, origin = ''] = all.find(([each]) => each !== undefined && each !== '') ?? [];
    const isOn = value !== undefined && !OFF.test(String(value).trim());
    if (isOn && !ON.test(String(value).trim()))
      warn(`${origin} asks for "${value}". No container is used: commands run in the built-in sandbox.`);
    return { isOn, isOff: value !== undefined && !isOn, origin, wish: located(executionSandbox ?? {}) };
  };
  // A project's `.env` can set the variable too, so only the shell's may switch the sandbox off.
  const variable = shellEnv.QWEN_SANDBOX || (OFF.test(env.QWEN_SANDBOX?.trim() ?? '') ? undefined : env.QWEN_SANDBOX);
  const user = wishOf(
    layers.filter(({ scope }) => scope !== 'project'),
    [
      [flags.sandbox, '--sandbox'],
      [variable, 'QWEN_SANDBOX'],
    ],
  );
  const project = wishOf(
    layers.filter(({ scope }) => scope === 'project'),
    [],
  );
  const limits = policies.flatMap(({ sandbox, path }) =>
    sandbox ? [{ origin: `sandbox in ${path}`, wish: { ...STRICT, ...NOTHING_MORE, ...located(sandbox) } }] : [],
  );
  const [first, ...rest] = [user.isOn && user, ...limits, project.isOn && project].filter((each) => each !== false);
  if (first === undefined) return undefined;

  // Lists that the user leaves out are the policy's, but never the project's.
  const start: Wish = { ...STRICT, ...(limits.length === 0 && NOTHING_MORE), ...first.wish };
  const origin = [first, ...rest].map((each) => each.origin).join(', ');
  const result = { ...rest.reduce((sofar, { wish }) => stricter(sofar, wish), start), origin } as SandboxSettings;
  for (const { isOn, isOff, origin: asker, wish } of [user, project]) {
    const missing = isOn ? unmet(wish, result) : [];
    if (isOff) warn(`${asker} cannot switch off the sandbox that comes from ${origin}.`);
    if (missing.length > 0)
      warn(`The sandbox is the strictest of ${origin}, so ${asker} does not get ${missing.join(', ')}.`);
  }
  return { ...result, label: `${result.filesystem}, network ${result.network}` };
}
