import { UserError } from '../base/errors.ts';

export interface Target {
  readonly name: string;
  readonly platform: 'darwin' | 'linux' | 'win32';
  readonly arch: 'arm64' | 'x64';
  readonly extension: 'tar.gz' | 'zip';
}

export const TARGETS: readonly Target[] = [
  { name: 'darwin-arm64', platform: 'darwin', arch: 'arm64', extension: 'tar.gz' },
  { name: 'darwin-x64', platform: 'darwin', arch: 'x64', extension: 'tar.gz' },
  { name: 'linux-arm64', platform: 'linux', arch: 'arm64', extension: 'tar.gz' },
  { name: 'linux-x64', platform: 'linux', arch: 'x64', extension: 'tar.gz' },
  { name: 'win-x64', platform: 'win32', arch: 'x64', extension: 'zip' },
];

export function targetNamed(name: string): Target {
  const target = TARGETS.find((candidate) => candidate.name === name);
  if (target !== undefined) return target;
  throw new UserError(`There is no target "${name}". Choose from ${TARGETS.map((each) => each.name).join(', ')}.`);
}

/** Windows on Arm runs the x64 build. */
export function machineTarget(): Target {
  return targetNamed(process.platform === 'win32' ? 'win-x64' : `${process.platform}-${process.arch}`);
}

/** Asset names hold no version, so that a "latest" URL needs no API call. */
export function assetNames(stem: string, target: Target): { archive: string; manifest: string; update: string } {
  const base = `${stem}-${target.name}`;
  return { archive: `${base}.${target.extension}`, manifest: `${base}.manifest.json`, update: `${base}.update.tar.br` };
}

/** Where an archive keeps its two native programs. The small-update asset leaves these out. */
export function nativePaths(target: Target): { node: string; ripgrep: string } {
  return target.platform === 'win32'
    ? { node: 'node/node.exe', ripgrep: 'lib/ripgrep/rg.exe' }
    : { node: 'node/bin/node', ripgrep: 'lib/ripgrep/rg' };
}
