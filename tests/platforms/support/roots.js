import { cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect } from 'vitest';
import { scratchFolder, sharedFolder, writeTree } from '../../support/files.js';
import { run, start } from '../../support/processes.js';
import { release } from '../../support/releases.js';
import { privateNamespace } from './namespace.js';
import { PREPARED } from './prepared.ts';

export const PATH_WITH_NFPM = [join(PREPARED, 'nfpm'), process.env.PATH].join(delimiter);

/** A cut of both x64 targets, with their packages. 1.0.1 is compressed as a real release is. */
export function linuxCut(version) {
  const env = { PATH: PATH_WITH_NFPM, QWEN_XZ_PRESET: version === '1.0.1' ? '' : '1' };
  const args = ['cut', '--version', version, '--target', 'linux-x64', 'linux-x64-portable', '--packages'];
  return sharedFolder(`linux-cut-${version}`, (folder) => release(0, [...args, '--out-dir', folder], { env }));
}

const copyTree = (from, to) => run('cp', ['-a', `${from}/.`, to], { reject: true });

const C_LIBRARIES = {
  musl: (root) => copyTree(join(PREPARED, 'musl/files'), root),
  async 'glibc 2.17'(root) {
    const sysroot = join(PREPARED, 'sysroot_linux-64/x86_64-conda-linux-gnu/sysroot');
    for (const folder of ['lib64', 'sbin', 'usr/bin']) {
      mkdirSync(join(root, folder), { recursive: true });
      await copyTree(join(sysroot, folder), join(root, folder));
    }
    // Debian's loader searches /lib, so this system's name service modules are within its reach.
    symlinkSync('lib64', join(root, 'lib'));
  },
};

/** A root with a static busybox and one C library, and no Node. Its network has loopback alone. */
export async function bareRoot(library) {
  const root = scratchFolder({ 'etc/passwd': 'root:x:0:0::/root:/bin/sh\n' });
  await C_LIBRARIES[library](root);
  for (const folder of ['bin', 'dev', 'proc', 'root', 'tmp']) mkdirSync(join(root, folder), { recursive: true });
  cpSync(join(PREPARED, 'busybox-static/files/bin/busybox'), join(root, 'bin/busybox'));
  await run('/usr/sbin/chroot', [root, '/bin/busybox', '--install', '-s', '/bin'], { reject: true });
  const namespace = await privateNamespace({ offline: true });
  await namespace.mount('-t', 'proc', 'proc', join(root, 'proc'));
  // Single devices, so that nothing done in the root can reach the machine's own /dev.
  for (const device of ['null', 'urandom']) {
    writeTree(root, { [`dev/${device}`]: '' });
    await namespace.mount('--bind', `/dev/${device}`, join(root, 'dev', device));
  }
  // The variables are set inside, so that those meant for the root's loader never reach this machine's.
  const commandLine = (line, env) => {
    const variables = Object.entries({ HOME: '/root', PATH: '/root/.local/bin:/usr/bin:/bin', ...env });
    const inside = [root, '/bin/env', '-i', ...variables.map((pair) => pair.join('=')), '/bin/sh', '-c', line];
    return [namespace.enter[0], [...namespace.enter.slice(1), '/usr/sbin/chroot', ...inside]];
  };
  return {
    path: root,
    namespace,
    read: (path) => readFileSync(join(root, path), 'utf8'),
    start: (line, env) => start(...commandLine(line, env)),
    /** Runs a line of sh inside, checks that it succeeds, and resolves to what it printed. */
    async sh(line, env) {
      const { exitCode, all } = await run(...commandLine(line, env));
      expect(exitCode, all).toBe(0);
      return all;
    },
    /** Shows one of this machine's folders inside, read-only. */
    async attach(folder, path) {
      mkdirSync(join(root, path), { recursive: true });
      await namespace.mount('--bind', '-o', 'ro', folder, join(root, path));
    },
  };
}
