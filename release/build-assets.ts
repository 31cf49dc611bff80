import { availableParallelism } from 'node:os';
import pMap from 'p-map';
import { printProgress } from '../cli/base/text/terminal.ts';
import { assetNames, type Target } from '../cli/setup/targets.ts';
import { type Bundle, bundle, bundleAsOneFile } from '../packaging/bundle.ts';
import { companionName } from '../packaging/companion.ts';
import { type BuiltFile, hashOf, textFile } from '../packaging/files.ts';
import { formatNotices, NOTICES_FILE } from '../packaging/notices.ts';
import { loadRipgrep, loadRuntime } from '../packaging/runtime.ts';
import { nativeComponents, stage } from '../packaging/stage.ts';
import { buildAssets } from '../packaging/standalone.ts';
import { buildTar } from '../packaging/write-archive.ts';
import { xzOfTar } from '../packaging/xz.ts';
import { linuxPackages } from './assets/linux-packages.ts';
import { npmTarball } from './assets/npm-tarball.ts';
import { homebrewFormula, scoopManifest } from './assets/package-managers.ts';
import { recordAsset } from './assets/record.ts';
import { sbom, type TargetComponents } from './assets/sbom.ts';
import type { Plan } from './plan.ts';
import { stampInstaller } from './stamp-installers.ts';

const INSTALLERS = ['install-qwen.sh', 'install-qwen.ps1', 'install-qwen.bat'];

export const hashesOf = (files: readonly BuiltFile[]): Map<string, string> =>
  new Map(files.map(({ path, content }) => [path, hashOf(content)]));

async function xzArchive(
  { build, time, xzPreset }: Plan,
  target: Target,
  files: readonly BuiltFile[],
): Promise<BuiltFile[]> {
  if (target.platform === 'win32') return [];
  const { archiveStem } = build.identity;
  const content = await xzOfTar(await buildTar(archiveStem, files, time), xzPreset);
  return [{ path: assetNames(archiveStem, target).xz, content }];
}

async function buildTarget(
  plan: Plan,
  target: Target,
  bundling: Promise<Bundle>,
  scratch: string,
): Promise<TargetComponents & { files: BuiltFile[] }> {
  const [bundled, runtime, ripgrep] = await Promise.all([bundling, loadRuntime(target, plan), loadRipgrep(target)]);
  const ingredients = { build: plan.build, target, time: plan.time, bundle: bundled, runtime, ripgrep };
  const { files } = stage(ingredients);
  const assets = await Promise.all([
    buildAssets(ingredients),
    xzArchive(plan, target, files),
    plan.withPackages ? linuxPackages(plan, target, files, scratch) : [],
  ]);
  printProgress(`  built ${target.name}`);
  return { target: target.name, files: assets.flat(), components: nativeComponents(ingredients) };
}

/** Every file that `SHA256SUMS` lists. */
export async function buildReleaseAssets(plan: Plan, scratch: string): Promise<BuiltFile[]> {
  const bundling = bundle(plan.build, plan.site);
  const [bundled, targets, oneFile, tarball] = await Promise.all([
    bundling,
    // Each target is held in memory several times over, so no more are begun than the cores can work on.
    pMap(plan.targets, (target) => buildTarget(plan, target, bundling, scratch), {
      concurrency: availableParallelism() + 1,
    }),
    bundleAsOneFile(plan.build, plan.site),
    bundling.then((ready) => npmTarball(plan, ready)),
  ]);
  const archives = targets.flatMap(({ files }) => files);
  const natives = targets.flatMap(({ components }) => components);
  const hashes = hashesOf(archives);
  return [
    ...archives,
    oneFile,
    ...bundled.files.filter(({ path }) => path === companionName(plan.build)),
    ...INSTALLERS.map((name) => stampInstaller(name, plan.build.identity)),
    tarball,
    sbom(plan, bundled.components, targets),
    textFile(NOTICES_FILE, formatNotices([...bundled.components, ...natives])),
    ...homebrewFormula(plan, hashes),
    ...scoopManifest(plan, hashes),
    recordAsset(plan),
  ];
}
