import { copyFileSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { execa } from 'execa';
import { targetNamed } from '../../cli/setup/targets.ts';
import { PINNED, pinnedPackage } from '../../packaging/downloads.ts';
import { TARGET } from './builds.js';
import { PROJECT_ROOT, readJson, scratchFolder, sharedFolder } from './files.js';
import { hashOf, startMirror } from './mirror.js';
import { oddArchive } from './odd-archives.js';

// Every cut that a test starts inherits this. The usual preset takes a minute for each runtime that is not cached.
process.env.QWEN_XZ_PRESET ??= '1';

async function compileScripts(outdir) {
  const { scripts } = readJson(PROJECT_ROOT, 'package.json');
  const entryOf = (name) => ({ in: scripts[name].replace(/^tsx /, ''), out: name.replace(':', '-') });
  const { build } = await import('esbuild');
  await build({
    absWorkingDir: PROJECT_ROOT,
    entryPoints: ['release', 'package:standalone'].map(entryOf),
    outdir,
    outExtension: { '.js': '.mjs' },
    bundle: true,
    splitting: true,
    minifyWhitespace: true,
    format: 'esm',
    platform: 'node',
    external: ['esbuild', '@aws-sdk/*'],
    // The scripts find their checkout from this address.
    define: { 'import.meta.url': 'process.env.URL_OF_PROJECT_MODULE' },
    banner: { js: "const require = (await import('node:module')).createRequire(import.meta.url);" },
  });
  symlinkSync(join(PROJECT_ROOT, 'node_modules'), join(outdir, 'node_modules'));
}

/** Like `npmRun` for `release` and `package:standalone`, but compiled once: npm and tsx cost two seconds a start. */
export async function runCompiled(script, args, { cwd = PROJECT_ROOT, env } = {}) {
  const program = join(await sharedFolder('toolchain', compileScripts), `${script.replace(':', '-')}.mjs`);
  const URL_OF_PROJECT_MODULE = pathToFileURL(join(cwd, 'packaging', 'project.ts')).href;
  const options = { cwd, env: { INIT_CWD: cwd, URL_OF_PROJECT_MODULE, ...env }, reject: false, all: true };
  return execa(process.execPath, ['--liftoff-only', program, ...args], options);
}

/** A Node archive whose program is only a header for `target`, and `rest`. It can be packaged, but not run. */
export function headerOnlyRuntime(target = TARGET, rest = '') {
  const { platform, arch } = targetNamed(target);
  const header = Buffer.alloc(64);
  if (platform === 'darwin') header.write(`cffaedfe${arch === 'x64' ? '07' : '0c'}000001`, 'hex');
  else header.write(`7f454c46${'00'.repeat(14)}${arch === 'x64' ? '3e' : 'b7'}`, 'hex');
  return oddArchive('node.tgz', [
    { path: 'node/bin/node', content: Buffer.concat([header, Buffer.from(rest)]) },
    { path: 'node/LICENSE', content: 'MIT' },
  ]);
}

/** That runtime on a `mirror` in Node's official layout. `env` has a cache of its own, which holds only ripgrep. */
export async function headerOnlyDist() {
  const version = `v${PINNED.node.version}`;
  const [name, runtime] = [`node-${version}-${TARGET}.tar.gz`, await headerOnlyRuntime()];
  const path = `${version}/${name}`;
  const mirror = await startMirror({ [path]: runtime, [`${version}/SHASUMS256.txt`]: `${hashOf(runtime)}  ${name}\n` });
  const [cache, ripgrep] = [scratchFolder(), await pinnedPackage('ripgrep', targetNamed(TARGET))];
  const cachedRipgrep = join(cache, basename(ripgrep));
  copyFileSync(ripgrep, cachedRipgrep);
  return { mirror, path, cachedRipgrep, env: { QWEN_BUILD_CACHE: cache, no_proxy: '127.0.0.1' } };
}
