// A whole cut of all targets, beside packing the staged folders one after another with stock tools.
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { assetNames, TARGETS } from '../../cli/setup/targets.ts';
import { PROJECT_ROOT, readIdentity } from '../../packaging/project.ts';
import { compare } from './compare.js';

const scratch = mkdtempSync(join(tmpdir(), 'qwen-bench-'));
const [out, { archiveStem }] = [join(scratch, 'release'), readIdentity()];
const cut = () => execa('npm', ['run', 'release', '--', 'cut', '--out-dir', out], { cwd: PROJECT_ROOT });

// This first cut fills the cache with the runtimes and their xz streams, and gives the staged folders.
await cut();
for (const target of TARGETS) {
  const [cwd, archive] = [join(scratch, target.name), join(out, assetNames(archiveStem, target).archive)];
  mkdirSync(cwd);
  await (target.extension === 'zip'
    ? execa('unzip', ['-q', archive], { cwd })
    : execa('tar', ['xzf', archive], { cwd }));
}

async function packEach() {
  for (const { name, extension } of TARGETS) {
    const line = extension === 'zip' ? 'zip -qr - "$0" >packed' : 'tar czf packed "$0"';
    await execa('sh', ['-c', line, archiveStem], { cwd: join(scratch, name) });
  }
}

await compare(
  [
    { name: 'tar czf or zip for each target, without xz', run: packEach },
    { name: 'npm run release -- cut', run: cut },
  ],
  3,
);
rmSync(scratch, { recursive: true });
