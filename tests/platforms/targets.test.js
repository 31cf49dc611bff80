import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { nativePaths, TARGETS, targetNamed } from '../../cli/setup/targets.ts';
import { NODE_VERSIONS } from '../../packaging/components/node.ts';
import { cacheFolder, PINNED, pinnedPackage, systemOf } from '../../packaging/downloads.ts';
import { shDriver } from '../installers/sh-driver.js';
import { systemTools } from '../installers/unix-account.js';
import { archiveOf, assetsOf, npmRun, packaged, SH_INSTALLER } from '../support/builds.js';
import { readJson, scratchFolder } from '../support/files.js';
import { hashOf, releaseFiles, startMirror } from '../support/mirror.js';
import { run } from '../support/processes.js';
import { call, scriptedModel } from '../support/scripted-model.js';
import { headerOnlyRuntime, runCompiled } from '../support/toolchain.js';

const PROGRAM_KINDS = {
  'darwin-arm64': /Mach-O 64-bit arm64/,
  'darwin-x64': /Mach-O 64-bit x86_64/,
  'linux-arm64': /ELF 64-bit.*aarch64/,
  'linux-x64': /ELF 64-bit.*x86-64/,
  'win-arm64': /PE32\+.*Aarch64/,
  'win-x64': /PE32\+.*x86-64/,
};

test.each(TARGETS)("$name has that system's Node and ripgrep, and Node's licence", async (target) => {
  const cwd = scratchFolder();
  await run('bsdtar', ['-xf', await archiveOf('1.0.0', target.name)], { cwd, reject: true });
  const { ripgrep, node } = { ...nativePaths(target), ...(target.isPortable && { node: 'node/libexec/node' }) };
  const kindOf = async (path) => (await run('file', ['-b', join(cwd, 'qwen-code', path)])).stdout;
  for (const path of [node, ripgrep]) expect(await kindOf(path)).toMatch(PROGRAM_KINDS[systemOf(target)]);
  if (target.isPortable) expect(await kindOf(ripgrep)).toMatch(/static/);

  // This Node may not run here, but it holds as text the versions that the SBOM gives for these parts.
  const parts = NODE_VERSIONS[readJson(cwd, 'qwen-code/manifest.json').nodeVersion];
  const program = readFileSync(join(cwd, 'qwen-code', node));
  expect(
    [`OpenSSL ${parts.openssl} `, parts.v8, parts.ares, parts.nghttp2, parts.sqlite, parts.undici, parts.zlib].filter(
      (text) => !program.includes(text),
    ),
  ).toEqual([]);
  expect(readFileSync(join(cwd, 'qwen-code/node/LICENSE'), 'utf8')).toContain('Node.js is licensed');
});

test.each([
  ['node.tar.xz', ['tar', '-I', 'xz -0 -T2', '-cf']],
  ['node.zip', ['zip', '-qr1']],
])('a runtime in %s is taken', async (name, [packer, ...args]) => {
  const cwd = scratchFolder();
  mkdirSync(join(cwd, 'node-v22'));
  const pinned = await pinnedPackage('node', targetNamed('linux-x64'));
  await run('tar', ['-xf', pinned, '--strip-components=1', '-C', 'node-v22', 'package/bin', 'package/LICENSE'], {
    cwd,
    reject: true,
  });
  await run(packer, [...args, name, 'node-v22'], { cwd, reject: true });
  await npmRun('package:standalone', ['--node-archive', join(cwd, name), '--out-dir', cwd], { reject: true });
  const [built, usual] = [cwd, await packaged()].map((folder) => readJson(folder, assetsOf().manifest));
  expect([built.nodeArchive, built.files['node/bin/node']]).toEqual([name, usual.files['node/bin/node']]);
});

test("a portable build takes the usual target's runtime from --node-archive or --node-dist, but none for musl", async () => {
  const [runtime, name] = [await headerOnlyRuntime('linux-x64'), `node-v${PINNED.node.version}-linux-x64.tar.gz`];
  const dist = scratchFolder({
    [`v${PINNED.node.version}/${name}`]: runtime,
    [`v${PINNED.node.version}/SHASUMS256.txt`]: `${hashOf(runtime)}  ${name}\n`,
    'musl.tgz': await headerOnlyRuntime('linux-x64', '/lib/ld-musl-x86_64.so.1'),
  });
  // The stand-in must not replace the official archive in the developer's cache.
  const cache = scratchFolder();
  await packaged('1.0.0', 'linux-x64-portable');
  for (const each of readdirSync(cacheFolder()).filter((file) => /\.deb$|ripgrep/.test(file)))
    symlinkSync(join(cacheFolder(), each), join(cache, each));
  const out = scratchFolder();
  const build = (...args) =>
    runCompiled('package:standalone', ['--target', 'linux-x64-portable', '--out-dir', out, ...args], {
      env: { QWEN_BUILD_CACHE: cache },
    });
  expect((await build('--node-archive', join(dist, 'musl.tgz'))).stderr).toContain('is built for musl');
  for (const args of [
    ['--node-dist', dist],
    ['--node-archive', join(cache, name)],
  ]) {
    const { exitCode, all } = await build(...args);
    expect(exitCode, all).toBe(0);
    const { nodeArchive, files } = readJson(out, assetsOf('linux-x64-portable').manifest);
    expect([nodeArchive, files['node/libexec/node'].size, 'node/lib/libc.so.6' in files]).toEqual([name, 64, true]);
  }
});

test("with macOS's tools, the script gets as far as starting the Mach-O runtime", async () => {
  const machine = await shDriver({
    shell: ['bash', '--posix'],
    tools: () => systemTools('sha256sum', 'tar', 'ldd'),
  }).machine();
  machine.standIn('uname', 'case $1 in -m) echo x86_64 ;; *) echo Darwin ;; esac');
  machine.standIn('sysctl', 'echo 1');
  machine.standIn('tar', 'exec bsdtar "$@"');
  const mirror = await startMirror(await releaseFiles('1.0.0', 'darwin-arm64'));
  expect((await machine.install(['--base-url', mirror.url])).all).toMatch(
    /Node does not start here .*(Exec format error|cannot execute binary)/,
  );
  expect(existsSync(machine.libDir)).toBe(false);
});

test('the linux-arm64 archive installs and completes a scripted task under qemu', async () => {
  // No binfmt handler is registered, so a preloaded library sends each arm64 program to qemu.
  const [HOME, build] = [scratchFolder(), scratchFolder()];
  const source = join(import.meta.dirname, 'support', 'run-arm64.c');
  await run('gcc', ['-shared', '-fPIC', '-o', join(build, 'run-arm64.so'), source], { reject: true });
  const machine = await shDriver().machine();
  machine.standIn('uname', 'case $1 in -m) echo aarch64 ;; *) echo Linux ;; esac');
  const env = { ...machine.env, HOME, LD_PRELOAD: join(build, 'run-arm64.so') };
  const installed = await run('sh', [SH_INSTALLER, '--archive', await packaged('1.0.0', 'linux-arm64')], { env });
  expect(installed.exitCode, installed.all).toBe(0);

  const model = await scriptedModel([
    call('write_file', { file_path: 'a.txt', content: 'needle\n' }),
    call('run_shell_command', { command: `${HOME}/.local/lib/qwen-code/lib/ripgrep/rg -n needle a.txt` }),
    'Done.',
  ]);
  const { exitCode, all } = await run(join(HOME, '.local/bin/qwen'), ['--yolo', '-p', 'Go'], {
    cwd: scratchFolder(),
    env: { ...env, ...model.env },
  });
  expect(exitCode, all).toBe(0);
  expect(model.results()[1]).toContain('1:needle');
});
