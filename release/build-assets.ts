import { printProgress } from '../cli/base/text/terminal.ts';
import type { Target } from '../cli/setup/targets.ts';
import { type Bundle, bundle, bundleAsOneFile } from '../packaging/bundle.ts';
import { companionName } from '../packaging/companion.ts';
import { type BuiltFile, hashOf, textFile } from '../packaging/files.ts';
import { formatNotices, NOTICES_FILE } from '../packaging/notices.ts';
import { loadRipgrep, loadRuntime } from '../packaging/runtime.ts';
import { buildAssets } from '../packaging/standalone.ts';
import { npmTarball } from './assets/npm-tarball.ts';
import { homebrewFormula, scoopManifest } from './assets/package-managers.ts';
import { recordAsset } from './assets/record.ts';
import { type ShippedProgram, sbom } from './assets/sbom.ts';
import type { Plan } from './plan.ts';
import { stampInstaller } from './stamp-installers.ts';

const INSTALLERS = ['install-qwen.sh', 'install-qwen.ps1', 'install-qwen.bat'];

export const hashesOf = (files: readonly BuiltFile[]): Map<string, string> =>
  new Map(files.map(({ path, content }) => [path, hashOf(content)]));

async function buildTarget(
  plan: Plan,
  target: Target,
  bundling: Promise<Bundle>,
): Promise<{ files: BuiltFile[]; programs: ShippedProgram[] }> {
  const [bundled, runtime, ripgrep] = await Promise.all([bundling, loadRuntime(target, plan), loadRipgrep(target)]);
  const files = await buildAssets({ build: plan.build, target, time: plan.time, bundle: bundled, runtime, ripgrep });
  printProgress(`  built ${target.name}`);
  const programs = [runtime, ripgrep].map(({ component, executable }) => ({
    component,
    target: target.name,
    sha256: hashOf(executable),
  }));
  return { files, programs };
}

/** Every file that `SHA256SUMS` lists. */
export async function buildReleaseAssets(plan: Plan): Promise<BuiltFile[]> {
  const bundling = bundle(plan.build, plan.site);
  const [bundled, targets, oneFile, tarball] = await Promise.all([
    bundling,
    Promise.all(plan.targets.map((target) => buildTarget(plan, target, bundling))),
    bundleAsOneFile(plan.build),
    bundling.then((ready) => npmTarball(plan, ready)),
  ]);
  const archives = targets.flatMap(({ files }) => files);
  const programs = targets.flatMap((target) => target.programs);
  const hashes = hashesOf(archives);
  return [
    ...archives,
    oneFile,
    ...bundled.files.filter(({ path }) => path === companionName(plan.build)),
    ...INSTALLERS.map((name) => stampInstaller(name, plan.build.identity)),
    tarball,
    sbom(plan, bundled.components, programs),
    textFile(NOTICES_FILE, formatNotices([...bundled.components, ...programs.map(({ component }) => component)])),
    ...homebrewFormula(plan, hashes),
    ...scoopManifest(plan, hashes),
    recordAsset(plan),
  ];
}
