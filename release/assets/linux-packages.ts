import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import semver from 'semver';
import { UserError } from '../../cli/base/errors.ts';
import type { Target } from '../../cli/setup/targets.ts';
import { type BuiltFile, jsonFile, modeOf, textFile, writeFiles } from '../../packaging/files.ts';
import { foldersAbove } from '../../packaging/write-archive.ts';
import type { Plan } from '../plan.ts';
import { DESCRIPTION, homepageOf } from './package-managers.ts';

type Format = 'deb' | 'rpm' | 'apk';

/** It tells `update` and `uninstall` whose copy this is. */
const OWNER_FILE = 'installed-by';
const APK_STAGES = ['alpha', 'beta', 'rc'];

export async function requireNfpm(): Promise<void> {
  if (!(await execa('nfpm', ['--version'], { reject: false })).failed) return;
  throw new UserError(
    '--packages needs nFPM, and no nfpm on PATH starts. Install it: go install github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.45.2',
  );
}

/** Alpine has musl, and an .rpm must run on CentOS 7. */
function formatsOf({ platform, isPortable }: Target): Format[] {
  if (platform !== 'linux') return [];
  return isPortable ? ['rpm', 'apk'] : ['deb'];
}

/** apk knows only a few words for a prerelease, and one number after them. */
export function apkVersion(version: string): string {
  const [, suffix] = /-(.*)/.exec(version) ?? [];
  if (suffix === undefined) return version;
  const stage = APK_STAGES.find((word) => suffix.startsWith(word)) ?? 'pre';
  return `${semver.coerce(version)}_${stage}${/\d+/.exec(suffix)?.[0] ?? ''}`;
}

function contentsOf({ build: { identity } }: Plan, files: readonly BuiltFile[]): object[] {
  const { archiveStem, command } = identity;
  const folders = new Set(files.flatMap(({ path }) => foldersAbove(`${archiveStem}/${path}`)));
  return [
    // Named, so that rpm removes them with the package.
    ...[...folders].map((folder) => ({ type: 'dir', dst: `/usr/lib/${folder}`, file_info: { mode: 0o755 } })),
    ...files.map((file) => ({
      src: `files/${file.path}`,
      dst: `/usr/lib/${archiveStem}/${file.path}`,
      file_info: { mode: modeOf(file) },
    })),
    { type: 'symlink', src: `../lib/${archiveStem}/bin/${command}`, dst: `/usr/bin/${command}` },
  ];
}

function configuration(plan: Plan, target: Target, format: Format, files: readonly BuiltFile[]): object {
  const { identity, version } = plan.build;
  return {
    name: identity.archiveStem,
    arch: target.arch === 'x64' ? 'amd64' : target.arch,
    ...(format === 'apk' ? { version: apkVersion(version), version_schema: 'none', release: '0' } : { version }),
    section: 'devel',
    maintainer: `${identity.archiveStem} maintainers`,
    description: DESCRIPTION,
    homepage: homepageOf(plan),
    license: 'MIT',
    mtime: plan.time.toISOString(),
    disable_globbing: true,
    depends: target.isPortable ? [] : ['libc6 (>= 2.28)', 'libstdc++6'],
    // gzip, because older dpkg and rpm cannot read zstd.
    deb: { compression: 'gzip' },
    rpm: { compression: 'gzip', buildhost: 'localhost' },
    contents: contentsOf(plan, files),
  };
}

/** One target's packages: the archive's `files` under /usr/lib. nFPM reads them from a folder in `scratch`. */
export async function linuxPackages(
  plan: Plan,
  target: Target,
  files: readonly BuiltFile[],
  scratch: string,
): Promise<BuiltFile[]> {
  const packages: BuiltFile[] = [];
  for (const format of formatsOf(target)) {
    const path = `${plan.build.identity.archiveStem}-${target.name}.${format}`;
    const owned = [...files, textFile(OWNER_FILE, `${format}\n`)];
    const cwd = await mkdtemp(join(scratch, 'package-'));
    await writeFiles(join(cwd, 'files'), owned);
    await writeFiles(cwd, [jsonFile('nfpm.yaml', configuration(plan, target, format, owned))]);
    const env = { SOURCE_DATE_EPOCH: String(plan.time.getTime() / 1000), TZ: 'UTC' };
    const result = await execa('nfpm', ['package', '--packager', format, '--target', path], {
      cwd,
      env,
      all: true,
      reject: false,
    });
    if (result.failed)
      throw new UserError(
        `nFPM could not make ${path}. Check its version and the free space.\n${result.all || result.shortMessage}`,
      );
    packages.push({ path, content: await readFile(join(cwd, path)) });
    await rm(cwd, { recursive: true });
  }
  return packages;
}
