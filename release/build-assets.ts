import { availableParallelism } from 'node:os';
import pMap from 'p-map';
import { printProgress } from '../cli/base/terminal-text.ts';
import { sha256 } from '../cli/setup/checksums.ts';
import type { Target } from '../cli/setup/targets.ts';
import { type Bundle, bundle, bundleAsOneFile } from '../packaging/bundle.ts';
import { companionName } from '../packaging/companion.ts';
import { type BuiltFile, textFile } from '../packaging/files.ts';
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

/** One more than the cores, so that none idles while a target waits for the main thread. Each holds about 400 MB. */
const TARGETS_AT_ONCE = availableParallelism() + 1;

export const hashesOf = (files: readonly BuiltFile[]): Map<string, string> =>
  new Map(files.map(({ path, content }) => [path, sha256(content)]));

async function buildTarget(
  plan: Plan,
  target: Target,
  bundled: Bundle,
): Promise<{ files: BuiltFile[]; programs: ShippedProgram[] }> {
  const [runtime, ripgrep] = await Promise.all([loadRuntime(target, plan), loadRipgrep(target)]);
  const files = await buildAssets({ build: plan.build, target, time: plan.time, bundle: bundled, runtime, ripgrep });
  printProgress(`  built ${target.name}`);
  const programs = [runtime, ripgrep].map(({ component, executable }) => ({
    component,
    target: target.name,
    sha256: sha256(executable),
  }));
  return { files, programs };
}

/** Every file that `SHA256SUMS` lists. */
export async function buildReleaseAssets(plan: Plan): Promise<BuiltFile[]> {
  const bundled = await bundle(plan.build);
  const [targets, oneFile, tarball] = await Promise.all([
    pMap(plan.targets, (target) => buildTarget(plan, target, bundled), { concurrency: TARGETS_AT_ONCE }),
    bundleAsOneFile(plan.build),
    npmTarball(plan, bundled),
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
