import type { KeyObject } from 'node:crypto';
import { join } from 'node:path';
import type { Build } from '../cli/base/build.ts';
import { UserError } from '../cli/base/errors.ts';
import { displayUrl } from '../cli/base/text/urls.ts';
import { CHECKSUM_LIST, SIGNATURE_NAMES } from '../cli/setup/checksums.ts';
import { TARGETS, type Target } from '../cli/setup/targets.ts';
import { PINNED } from '../packaging/downloads.ts';
import {
  buildTime,
  headCommit,
  PROJECT_ROOT,
  readIdentity,
  readProjectFile,
  resolveVersion,
} from '../packaging/project.ts';
import { type XzPreset, xzPreset } from '../packaging/xz.ts';
import { identityKeys, publicHalf, readSigningKeys } from './keys.ts';
import { expandTemplate, TEMPLATE_FILE } from './template.ts';

export interface CutOptions {
  readonly version?: string;
  readonly outDir?: string;
  readonly target?: readonly string[];
  readonly signKey?: readonly string[];
  readonly nodeDist?: string;
  readonly site?: string;
  readonly packages?: boolean;
}

/** Everything that a cut will do, decided before any of it is done. */
export interface Plan {
  /** Its identity also holds the public halves of the signing keys. */
  readonly build: Build;
  readonly targets: readonly Target[];
  readonly time: Date;
  readonly commit: string | undefined;
  readonly outDir: string;
  readonly nodeDist: string | undefined;
  readonly site: string | undefined;
  readonly withPackages: boolean;
  readonly xzPreset: XzPreset;
  readonly signingKeys: readonly KeyObject[];
  /** The names that `SHA256SUMS` must list. */
  readonly assets: readonly string[];
}

export function planCut(options: CutOptions): Plan {
  const identity = readIdentity();
  const signingKeys = readSigningKeys(options.signKey ?? []);
  const publicKeys = [...new Set([...identityKeys(identity.publicKeys), ...signingKeys.map(publicHalf)])];
  const revokedKeys = identityKeys(identity.revokedKeys ?? []);
  if (publicKeys.some((key) => revokedKeys.includes(key)))
    throw new UserError('A revoked key is also in publicKeys, or given as --sign-key. Take it out there.');
  const targets = TARGETS.filter(({ name }) => options.target?.includes(name) ?? true);
  const withPackages = options.packages === true;
  if (withPackages && !targets.some(({ platform }) => platform === 'linux'))
    throw new UserError('--packages makes Linux packages, but no Linux target is chosen. Add one to --target.');
  return {
    build: { version: resolveVersion(options.version), identity: { ...identity, publicKeys, revokedKeys } },
    targets,
    time: buildTime(),
    commit: headCommit(),
    outDir: options.outDir ?? join(PROJECT_ROOT, 'dist', 'release'),
    nodeDist: options.nodeDist,
    site: options.site,
    withPackages,
    xzPreset: xzPreset(),
    signingKeys,
    assets: expandTemplate(readProjectFile(TEMPLATE_FILE), identity.archiveStem, targets, withPackages),
  };
}

function describeRuntime({ targets, nodeDist }: Plan): string {
  const { version, packages } = PINNED.node;
  if (nodeDist) return `Node ${version} from ${displayUrl(nodeDist)}`;
  const others = targets.flatMap(({ name }) =>
    packages[name]?.version ? [`, ${packages[name].version} for ${name},`] : [],
  );
  return `Node ${version}${others.join('')} from your npm registry`;
}

export function describePlan(plan: Plan): string {
  const { build, targets, outDir, signingKeys, assets } = plan;
  const { identity, version } = build;
  const files = [...assets, CHECKSUM_LIST, ...SIGNATURE_NAMES.slice(0, signingKeys.length)];
  return [
    `Release  ${identity.npmPackage} ${version}`,
    `Targets  ${targets.map(({ name }) => name).join(', ')}`,
    `Runtime  ${describeRuntime(plan)}`,
    `Mirrors  ${identity.githubRoot}\n         ${identity.aliyunRoot}`,
    `Keys     ${signingKeys.length} signing, ${identity.publicKeys.length} trusted`,
    `Folder   ${outDir}`,
    ...files.map((name) => `  ${name}`),
  ].join('\n');
}
