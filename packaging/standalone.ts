import { existsSync } from 'node:fs';
import { mkdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Build } from '../cli/base/build.ts';
import { undefinedIfMissing } from '../cli/base/errors.ts';
import { writeFileAtomically } from '../cli/base/files/atomic-file.ts';
import { CHECKSUM_LIST, formatChecksums, parseChecksums, sha256 } from '../cli/setup/checksums.ts';
import { assetNames, isNativeFile, type Target } from '../cli/setup/targets.ts';
import { bundle } from './bundle.ts';
import type { BuiltFile } from './files.ts';
import { buildTime } from './project.ts';
import { loadRipgrep, loadRuntime, type RuntimeSource } from './runtime.ts';
import { readSite } from './site.ts';
import { type Ingredients, stage } from './stage.ts';
import { buildArchive } from './write-archive.ts';

interface StandaloneRequest extends RuntimeSource {
  readonly build: Build;
  readonly target: Target;
  readonly outDir: string;
  readonly site?: string;
}

/** One target's three assets: the archive, a copy of its manifest, and the small update. */
export async function buildAssets(ingredients: Ingredients): Promise<BuiltFile[]> {
  const { build, target, time } = ingredients;
  const { archiveStem } = build.identity;
  const names = assetNames(archiveStem, target);
  const { files, manifest } = stage(ingredients);
  const withoutNative = files.filter(({ path }) => !isNativeFile(path, target));
  const [archive, update] = await Promise.all([
    buildArchive(target.extension, archiveStem, files, time),
    buildArchive('tar.br', archiveStem, withoutNative, time),
  ]);
  return [
    { path: names.archive, content: archive },
    { path: names.manifest, content: manifest.content },
    { path: names.update, content: update },
  ];
}

/** Saves assets and brings the folder's checksum list up to date, keeping the entries of files that are still there. */
export async function saveAssets(outDir: string, assets: readonly BuiltFile[]): Promise<void> {
  await mkdir(outDir, { recursive: true });
  for (const { path, content } of assets) await writeFileAtomically(join(outDir, path), content);
  const listPath = join(outDir, CHECKSUM_LIST);
  const listed = parseChecksums((await readFile(listPath).catch(undefinedIfMissing)) ?? new Uint8Array());
  const hashes = new Map([...listed].filter(([name]) => existsSync(join(outDir, name))));
  for (const { path, content } of assets) hashes.set(path, sha256(content));
  await writeFileAtomically(listPath, formatChecksums(hashes));
}

/** Bundle, runtime, stage, archive. Resolves to the archive's path. */
export async function packageStandalone({
  build,
  target,
  outDir,
  site,
  ...source
}: StandaloneRequest): Promise<string> {
  const time = buildTime();
  // First, so that a bad site file or runtime is refused before any work is done.
  await readSite(site);
  const runtime = await loadRuntime(target, source);
  const [bundled, ripgrep] = await Promise.all([bundle(build, site), loadRipgrep(target)]);
  await saveAssets(outDir, await buildAssets({ build, target, time, bundle: bundled, runtime, ripgrep }));
  return join(outDir, assetNames(build.identity.archiveStem, target).archive);
}
