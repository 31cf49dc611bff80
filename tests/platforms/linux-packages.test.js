import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parseChecksums, sha256 } from '../../cli/setup/checksums.ts';
import { targetNamed } from '../../cli/setup/targets.ts';
import { textFile, writeFiles } from '../../packaging/files.ts';
import { linuxPackages } from '../../release/assets/linux-packages.ts';
import { identity } from '../support/builds.js';
import { readText, scratchFolder } from '../support/files.js';
import { run } from '../support/processes.js';
import { bareRoot, linuxCut, PATH_WITH_NFPM } from './support/roots.js';

const [DEB, RPM, APK] = ['x64.deb', 'x64-portable.rpm', 'x64-portable.apk'].map((end) => `qwen-code-linux-${end}`);
const SYSTEM_PATH = { PATH: '/usr/sbin:/usr/bin:/sbin:/bin' };

async function succeeds(program, args, options) {
  const { exitCode, all, stdout } = await run(program, args, { env: SYSTEM_PATH, ...options });
  expect(exitCode, all).toBe(0);
  return stdout;
}

test('the packages are listed, and the .tar.xz of linux-x64 is at most 35 MB', async () => {
  const folder = await linuxCut('1.0.1');
  const listed = parseChecksums(readFileSync(join(folder, 'SHA256SUMS')));
  for (const name of [DEB, RPM, APK]) expect(listed.get(name)).toBe(sha256(readFileSync(join(folder, name))));
  expect(statSync(join(folder, 'qwen-code-linux-x64.tar.xz')).size).toBeLessThanOrEqual(35e6);
});

test('dpkg installs, upgrades and removes the .deb', async () => {
  const libraries = await succeeds('dpkg', ['--status', 'libc6', 'libstdc++6']);
  const root = scratchFolder({ 'var/lib/dpkg/status': `${libraries}\n` });
  const dpkg = (...args) => succeeds('dpkg', [`--root=${root}`, `--log=${root}/log`, ...args]);
  for (const version of ['1.0.0', '1.0.1']) {
    await dpkg('--install', join(await linuxCut(version), DEB));
    expect(await succeeds(join(root, 'usr/bin/qwen'), ['--version'], { env: { HOME: scratchFolder() } })).toBe(version);
  }
  expect([await dpkg('--verify', 'qwen-code'), readText(root, 'usr/lib/qwen-code/installed-by')]).toEqual([
    '',
    'deb\n',
  ]);
  for (const [change, advice] of [
    ['update', 'apt-get install --only-upgrade'],
    ['uninstall', 'apt-get remove'],
  ]) {
    const { all } = await run(join(root, 'usr/bin/qwen'), [change], { env: { HOME: scratchFolder() } });
    expect(all).toContain(`Run: sudo ${advice} qwen-code`);
  }
  await dpkg('--remove', 'qwen-code');
  expect(existsSync(join(root, 'usr'))).toBe(false);
});

test('rpm installs, upgrades and removes the .rpm, which runs on glibc 2.17', async () => {
  const root = await bareRoot('glibc 2.17');
  const rpm = (...args) => succeeds('rpm', ['--root', root.path, '--dbpath', '/var/lib/rpm', ...args]);
  for (const version of ['1.0.0', '1.0.1']) {
    await rpm('--upgrade', join(await linuxCut(version), RPM));
    expect(await root.sh('qwen --version')).toBe(version);
  }
  expect([await rpm('--verify', 'qwen-code'), root.read('usr/lib/qwen-code/installed-by')]).toEqual(['', 'rpm\n']);
  // CentOS 7 has rpm 4.11, which cannot read zstd.
  expect(await rpm('--query', '--all', '--queryformat', '%{VERSION} %{ARCH} %{PAYLOADCOMPRESSOR}')).toBe(
    '1.0.1 x86_64 gzip',
  );
  await rpm('--erase', 'qwen-code');
  await root.sh('test ! -e /usr/lib/qwen-code && test ! -L /usr/bin/qwen');
});

test('the .apk describes its data, which runs on musl', async () => {
  const [root, file] = [await bareRoot('musl'), join(await linuxCut('1.0.1'), APK)];
  await succeeds('tar', ['-xzf', file, '-C', root.path, '--warning=no-unknown-keyword']);
  const info = Object.fromEntries(
    root
      .read('.PKGINFO')
      .split('\n')
      .map((line) => line.split(' = ')),
  );
  expect(info).toMatchObject({ pkgname: 'qwen-code', pkgver: '1.0.1-r0', arch: 'x86_64' });
  // It is two gzip streams, and the first holds the hash of the second.
  const bytes = readFileSync(file);
  const data = bytes.subarray(bytes.indexOf(bytes.subarray(0, 4), 1));
  expect([sha256(data), gunzipSync(data).length > 100e6]).toEqual([info.datahash, true]);
  expect([await root.sh('qwen --version'), root.read('usr/lib/qwen-code/installed-by')]).toEqual(['1.0.1', 'apk\n']);
});

/** The three arm64 packages around one small file. */
async function smallPackages(version) {
  vi.stubEnv('PATH', PATH_WITH_NFPM);
  onTestFinished(() => vi.unstubAllEnvs());
  const plan = { build: { version, identity }, time: new Date('2026-01-02T03:04:05Z') };
  const built = ['linux-arm64', 'linux-arm64-portable'].map((name) =>
    linuxPackages(plan, targetNamed(name), [textFile('bin/qwen', version, true)], scratchFolder()),
  );
  return (await Promise.all(built)).flat();
}

test('packages have the same bytes whatever the folder, clock, time zone and umask', async () => {
  const first = await smallPackages('1.0.0');
  // Their times are whole seconds.
  await new Promise((resolve) => setTimeout(resolve, 1100));
  vi.stubEnv('TZ', 'Asia/Tokyo');
  const umask = process.umask(0o077);
  onTestFinished(() => process.umask(umask));
  expect(await smallPackages('1.0.0')).toEqual(first);
});

test("a prerelease has each manager's own form, which sorts before the release", async () => {
  const cwd = scratchFolder();
  await writeFiles(cwd, await smallPackages('1.1.0-rc.1'));
  const sh = (line) => succeeds('sh', ['-c', line], { cwd });
  expect(await sh('dpkg-deb --field *.deb Version Architecture')).toBe('Version: 1.1.0~rc.1\nArchitecture: arm64');
  expect(await sh("rpm -qp --queryformat '%{VERSION} %{ARCH}' *.rpm")).toBe('1.1.0~rc.1 aarch64');
  expect(await sh('tar -xzOf *.apk .PKGINFO')).toMatch(/^pkgver = 1\.1\.0_rc1-r0\narch = aarch64$/m);
});
