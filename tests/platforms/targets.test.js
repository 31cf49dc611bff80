import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { nativePaths, TARGETS, targetNamed } from '../../cli/setup/targets.ts';
import { pinnedPackage } from '../../packaging/downloads.ts';
import { shDriver } from '../installers/sh-driver.js';
import { systemTools } from '../installers/unix-account.js';
import { archiveOf, assetsOf, npmRun, packaged, SH_INSTALLER } from '../support/builds.js';
import { readJson, scratchFolder } from '../support/files.js';
import { releaseFiles, startMirror } from '../support/mirror.js';
import { run } from '../support/processes.js';
import { call, scriptedModel } from '../support/scripted-model.js';

const PROGRAM_KINDS = {
  'darwin-arm64': /Mach-O 64-bit arm64/,
  'darwin-x64': /Mach-O 64-bit x86_64/,
  'linux-arm64': /ELF 64-bit.*aarch64/,
  'linux-x64': /ELF 64-bit.*x86-64/,
  'win-x64': /PE32\+.*x86-64/,
};

test.each(TARGETS)("$name has that system's Node and ripgrep, and Node's licence", async (target) => {
  const cwd = scratchFolder();
  await run('bsdtar', ['-xf', await archiveOf('1.0.0', target.name)], { cwd, reject: true });
  for (const path of Object.values(nativePaths(target))) {
    expect((await run('file', ['-b', join(cwd, 'qwen-code', path)])).stdout).toMatch(PROGRAM_KINDS[target.name]);
  }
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
