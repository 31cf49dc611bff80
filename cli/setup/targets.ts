import { UserError } from '../base/errors.ts';
import { isPortableRuntime } from '../host/programs.ts';

export interface Target {
  readonly name: string;
  readonly platform: 'darwin' | 'linux' | 'win32';
  readonly arch: 'arm64' | 'x64';
  readonly extension: 'tar.gz' | 'zip';
  /** It carries its own C library and loader, so it needs only a kernel and `sh`. */
  readonly isPortable?: true;
}

export const TARGETS: readonly Target[] = [
  { name: 'darwin-arm64', platform: 'darwin', arch: 'arm64', extension: 'tar.gz' },
  { name: 'darwin-x64', platform: 'darwin', arch: 'x64', extension: 'tar.gz' },
  { name: 'linux-arm64', platform: 'linux', arch: 'arm64', extension: 'tar.gz' },
  { name: 'linux-arm64-portable', platform: 'linux', arch: 'arm64', extension: 'tar.gz', isPortable: true },
  { name: 'linux-x64', platform: 'linux', arch: 'x64', extension: 'tar.gz' },
  { name: 'linux-x64-portable', platform: 'linux', arch: 'x64', extension: 'tar.gz', isPortable: true },
  { name: 'win-arm64', platform: 'win32', arch: 'arm64', extension: 'zip' },
  { name: 'win-x64', platform: 'win32', arch: 'x64', extension: 'zip' },
];

export function targetNamed(name: string): Target {
  const target = TARGETS.find((candidate) => candidate.name === name);
  if (target !== undefined) return target;
  throw new UserError(`There is no target "${name}". Choose from ${TARGETS.map((each) => each.name).join(', ')}.`);
}

/** The target of the Node that is running. So a copy keeps its kind when it updates, even x64 on Windows on Arm. */
export function machineTarget(): Target {
  const system = process.platform === 'win32' ? 'win' : process.platform;
  return targetNamed(`${system}-${process.arch}${isPortableRuntime() ? '-portable' : ''}`);
}

interface AssetNames {
  readonly archive: string;
  /** The same files as `archive`. Only releases have it, and not for Windows. */
  readonly xz: string;
  readonly manifest: string;
  readonly update: string;
}

/** Asset names hold no version, so that a "latest" URL needs no API call. */
export function assetNames(stem: string, target: Target): AssetNames {
  const base = `${stem}-${target.name}`;
  return {
    archive: `${base}.${target.extension}`,
    xz: `${base}.tar.xz`,
    manifest: `${base}.manifest.json`,
    update: `${base}.update.tar.br`,
  };
}

/** What starts Node and ripgrep. A portable `node` is a script, which starts the loader in `node/lib/`. */
export function nativePaths(target: Target): { node: string; ripgrep: string } {
  return target.platform === 'win32'
    ? { node: 'node/node.exe', ripgrep: 'lib/ripgrep/rg.exe' }
    : { node: 'node/bin/node', ripgrep: 'lib/ripgrep/rg' };
}

/** The small update leaves these out. Released updaters rely on which they are. */
export function isNativeFile(path: string, target: Target): boolean {
  return (
    Object.values(nativePaths(target)).includes(path) ||
    (target.isPortable === true && /^node\/lib(exec)?\//.test(path))
  );
}
