// An offline install, beside the least that any installer must do. Also the size of an update.
import { mkdirSync, mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { execa } from 'execa';
import { assetNames, machineTarget } from '../../cli/setup/targets.ts';
import { PROJECT_ROOT, readIdentity } from '../../packaging/project.ts';
import { packageStandalone } from '../../packaging/standalone.ts';
import { xzOfTar } from '../../packaging/xz.ts';
import { compare } from './compare.js';

const outDir = mkdtempSync(join(tmpdir(), 'qwen-bench-'));
const [identity, target, home] = [readIdentity(), machineTarget(), join(outDir, 'home')];
const archive = await packageStandalone({ build: { identity, version: '1.0.0' }, target, outDir });

function prepare() {
  rmSync(home, { recursive: true, force: true });
  mkdirSync(home);
  return execa('sync');
}
const shell = (...args) =>
  execa('sh', args, { cwd: home, extendEnv: false, env: { HOME: home, PATH: process.env.PATH } });
const installer = join(PROJECT_ROOT, 'installers', 'install-qwen.sh');
await compare(
  [
    { name: 'sha256sum and tar xzf', prepare, run: () => shell('-c', 'sha256sum "$0" && tar xzf "$0"', archive) },
    { name: 'install-qwen.sh --archive', prepare, run: () => shell(installer, '--archive', archive) },
  ],
  7,
);

const names = assetNames(identity.archiveStem, target);
const size = (name) => statSync(join(outDir, name)).size;
const update = size(names.update) + size(names.manifest) + size('SHA256SUMS');
const share = ((100 * update) / size(names.archive)).toFixed(1);
console.log(
  `Archive ${(size(names.archive) / 1e6).toFixed(1)} MB; update ${(update / 1e6).toFixed(2)} MB, or ${share}%`,
);
console.log(`As .tar.xz ${((await xzOfTar(gunzipSync(readFileSync(archive)), 6)).length / 1e6).toFixed(1)} MB`);
rmSync(outDir, { recursive: true });
