// The machine's policy and the build's own. Both hold, so the stricter wins.

import { lstatSync } from 'node:fs';
import { codeOf, UserError } from '../base/errors.ts';
import { valueAt } from './json-file.ts';
import { systemPolicyPath } from './places.ts';
import type { PolicyValues } from './policy-schema.ts';
import { SITE_POLICY, sitePath, stampedSite } from './site.ts';

export interface Policy extends PolicyValues {
  readonly path: string;
}

/** A folder that cannot be searched may hold one, and a broken link was meant as one. */
function mayExist(path: string): boolean {
  try {
    return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
  } catch (error) {
    return codeOf(error) !== 'ENOTDIR';
  }
}

export async function readPolicy(path: string): Promise<Policy> {
  return { ...(await (await import('./policy-schema.ts')).readPolicyFile(path)), path };
}

/** Rejects if one cannot be read, unless `read` does better. Without a policy, no further code is loaded. */
export async function loadPolicies(read = readPolicy, which: 'all' | 'system' = 'all'): Promise<Policy[]> {
  const [own, hasOwn] = [sitePath(SITE_POLICY), which === 'all'];
  const paths = [systemPolicyPath(), ...(hasOwn && stampedSite === undefined ? [own] : [])];
  const builtIn = hasOwn && stampedSite?.policy ? [{ ...stampedSite.policy, path: own }] : [];
  return [...(await Promise.all(paths.filter(mayExist).map((path) => read(path)))), ...builtIn];
}

/** "KEY in FILE" for the first policy that `forbids` something. */
export function forbiddenBy(
  policies: readonly Policy[],
  key: string,
  forbids: (policy: Policy) => boolean | undefined,
): string | undefined {
  const policy = policies.find(forbids);
  return policy && `${key} in ${policy.path}`;
}

/** The same, for a list of what is allowed. A policy without the list allows everything. */
export function unlistedBy(
  policies: readonly Policy[],
  key: string,
  fits: (entry: string) => boolean,
): string | undefined {
  return forbiddenBy(policies, key, (policy) => {
    const list = valueAt(policy, key.split('.'));
    return Array.isArray(list) && !list.some(fits);
  });
}

/** Throws if `origin`, from one of the functions above, names a policy. */
export function refuseIf(origin: string | undefined, what: string, nextStep = 'Ask your administrator.'): void {
  if (origin !== undefined) throw new UserError(`${what}, because of ${origin}. ${nextStep}`);
}

export async function requireMinimumVersion(
  policies: readonly Policy[],
  version: string,
  nextStep: string,
): Promise<void> {
  for (const { minimumVersion, path } of policies) {
    if (minimumVersion === undefined) continue;
    const { default: isOlder } = await import('semver/functions/lt.js');
    if (isOlder(version, minimumVersion, true))
      refuseIf(
        `minimumVersion in ${path}`,
        `Version ${version} may not be used: it must be ${minimumVersion} or later`,
        nextStep,
      );
  }
}
