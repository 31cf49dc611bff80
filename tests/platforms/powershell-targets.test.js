import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { assetsOf, TARGET } from '../support/builds.js';
import { readJson, readText, scratchFolder, writeTree } from '../support/files.js';
import { hashOf, releaseFiles, startMirror, withList, without } from '../support/mirror.js';
import { lookalike, oddArchive } from '../support/odd-archives.js';
import { run } from '../support/processes.js';
import { powershellDriver, smallBuild } from './powershell-driver.js';

const GLIBC = 'echo "ldd (Debian GLIBC 2.36-9) 2.36"';

test.each([
  ['Linux', 'aarch64', { ldd: GLIBC }, /qwen-code-linux-arm64\.tar\.gz answered 404/],
  ['Linux', 'x86_64', { ldd: 'echo "ldd (GNU libc) 2.28"' }, /qwen-code-linux-x64\.tar\.gz answered 404/],
  [
    'Linux',
    'x86_64',
    { ldd: 'echo "ldd (GNU libc) 2.17"' },
    /system has 2\.17\. .*linux-x64-portable\.tar\.gz answered/,
  ],
  [
    'Linux',
    'x86_64',
    { ldd: 'echo "musl libc (x86_64)" >&2; exit 1' },
    /system has musl\. .*x64-portable\.tar\.gz answered/,
  ],
  ['Linux', 'aarch64', { ldd: GLIBC, getconf: 'echo 32' }, /no archive for a 32-bit system/],
  ['Darwin', 'arm64', { sysctl: 'exit 1' }, /qwen-code-darwin-arm64\.tar\.gz answered 404/],
  ['Darwin', 'x86_64', { sysctl: 'echo 0' }, /qwen-code-darwin-x64\.tar\.gz answered 404/],
  ['Darwin', 'x86_64', { sysctl: '[ "$2" = sysctl.proc_translated ] && echo 1' }, /darwin-arm64\.tar\.gz answered/],
  ['FreeBSD', 'amd64', {}, /no archive for freebsd-x64\./],
])('%s on %s with %j is recognised', async (system, processor, standIns, message) => {
  const machine = await powershellDriver().machine();
  const uname = `case $1 in -m) echo ${processor} ;; *) echo ${system} ;; esac`;
  for (const [name, body] of Object.entries({ uname, getconf: 'exit 1', ...standIns })) machine.standIn(name, body);
  const { stderr } = await machine.install(['--method', 'standalone', '--base-url', (await startMirror({})).url]);
  expect(stderr).toMatch(message);
});

test('a .tar.xz installs from a folder', async () => {
  const [machine, folder] = [await powershellDriver().machine(), scratchFolder()];
  const { archive, xz } = assetsOf();
  const paths = [join(await smallBuild(), archive), join(folder, xz)];
  await run('sh', ['-c', 'gzip -dc "$0" | xz -0 >"$1"', ...paths], { reject: true });
  expect((await machine.install(['--archive', folder])).all).toContain('Installed qwen 1.0.0');
});

test('on musl a folder gives its portable archive, and the usual one is named as the reason for a failure', async () => {
  const machine = await powershellDriver().machine();
  machine.standIn('ldd', 'echo "musl libc" >&2; exit 1');
  machine.standIn('getconf', 'exit 1');
  const archiveFor = async (target) => ({
    [assetsOf(target).archive]: await oddArchive('a.tar.gz', lookalike({ target })),
  });
  const printedFor = async (files) => (await machine.install(['--archive', scratchFolder(files)])).all;
  const usual = await archiveFor(TARGET);
  expect(await printedFor(usual)).toMatch(/does not start here.*has musl\. Use .*-portable\.tar\.gz/);
  expect(await printedFor({ ...usual, ...(await archiveFor(`${TARGET}-portable`)) })).toMatch(
    /beside .*-portable\.tar\.gz[\s\S]*does not start here.*noexec/,
  );
});

// Windows PowerShell has no $PSVersionTable.Platform. Without it the script takes its Windows branch, on this system's
// .NET and files, up to the point where node.exe would have to run.
describe('the Windows branch', () => {
  const driver = powershellDriver({ iex: true, before: "$PSVersionTable.Remove('Platform')" });
  const ZIP = assetsOf('win-x64').archive;

  async function windows(env) {
    const machine = await driver.machine();
    const appData = join(machine.home, 'App [Data]');
    const install = (...args) => machine.install(args, { env: { LOCALAPPDATA: appData, ...env } });
    return { home: machine.home, root: join(appData, 'qwen-code'), install };
  }

  test('the real zip is downloaded and accepted, and only node.exe stops it', async () => {
    const { root, install } = await windows();
    const mirror = await startMirror(await releaseFiles('1.0.0', 'win-x64'));
    expect((await install('--base-url', mirror.url)).all).toMatch(/^Error: The archive's Node does not start here/m);
    expect(mirror.fetched()).toEqual(['SHA256SUMS', ZIP]);
    expect(readdirSync(root)).toEqual([]);
  });

  test('every file of the real zip is unpacked, and the hand-over gets its arguments unchanged', async () => {
    const { home, root, install } = await windows();
    const folder = scratchFolder({ [ZIP]: (await releaseFiles('1.0.0', 'win-x64'))[ZIP], 'qwen-code/node/empty': '' });
    const recorder = `#!/bin/sh
      [ "$1" != --version ] || exec echo v22.0.0
      printf '%s\\n' "$@" >"$HOME/arguments"; cp -R "\${0%/node/*}" "$HOME/unpacked"`;
    writeFileSync(join(folder, 'qwen-code/node/node.exe'), recorder, { mode: 0o755 });
    await run('zip', [ZIP, 'qwen-code/node/node.exe'], { cwd: folder, reject: true });
    const [archive, awkwardUrl] = [join(folder, ZIP), 'http://127.0.0.1:4/a b\\'];

    const { exitCode, all } = await install(
      '--archive',
      archive,
      '--base-url',
      awkwardUrl.replace('//', '//me:s@c/r#t@'),
      '--add-to-path',
    );
    expect(exitCode, all).toBe(0);
    const [setup, ...args] = readText(home, 'arguments').trim().split('\n');
    expect(setup.replace(root, '')).toMatch(/^\/\.qwen-scratch-\d+-\w+\/qwen-code\/lib\/setup\.js$/);
    expect(args).toEqual(
      expect.arrayContaining([
        '--add-to-path',
        `--lib-dir=${root}/qwen-code`,
        `--archive-sha256=${hashOf(readFileSync(archive))}`,
        `--base-url=${awkwardUrl}`,
        '--source=',
        '--verified=nothing',
      ]),
    );
    const { files } = readJson(home, 'unpacked', 'manifest.json');
    const differing = Object.keys(files).filter(
      (path) => hashOf(readFileSync(join(home, 'unpacked', path))) !== files[path].sha256,
    );
    expect(differing).toEqual(['node/node.exe']);
  });

  test('an installed copy is found through the pointer file, and spares the download', async () => {
    const { root, install } = await windows();
    const node = 'versions/1.0.0-abc/node/node.exe';
    const libDir = writeTree(join(root, 'qwen-code'), { 'receipt.json': {}, current: '1.0.0-abc\r\n' });
    writeTree(libDir, { 'versions/1.0.0-abc/node/LICENSE': '' });
    writeFileSync(join(libDir, node), '#!/bin/sh\necho "$*"; exit 10', { mode: 0o755 });
    const mirror = await startMirror(withList({ [ZIP]: 'archive' }));
    const { exitCode, all } = await install('--base-url', mirror.url);
    expect({ exitCode, fetched: mirror.fetched() }, all).toEqual({ exitCode: 0, fetched: ['SHA256SUMS'] });
    expect(all).toMatch(/1\.0\.0-abc\/lib\/setup\.js .*--if-installed/);
  });

  test.each([
    { PROCESSOR_ARCHITECTURE: 'ARM64' },
    { PROCESSOR_ARCHITECTURE: 'AMD64', PROCESSOR_IDENTIFIER: 'ARMv8 (64-bit) Family 8' },
  ])('with %j it takes win-arm64, else win-x64', async (env) => {
    const { install } = await windows(env);
    const ARM = assetsOf('win-arm64').archive;
    const both = withList({
      [ARM]: await oddArchive(ARM, lookalike({ target: 'win-arm64' })),
      [ZIP]: await oddArchive(ZIP, lookalike({ target: 'win-x64' })),
    });
    for (const [files, fetched] of [
      [both, [ARM]],
      [without(both, ARM), [ARM, ZIP]],
      [withList(without(both, ARM)), [ZIP]],
    ]) {
      const mirror = await startMirror(files);
      expect((await install('--base-url', mirror.url)).all).toMatch(/Node does not start here/);
      expect(mirror.fetched()).toEqual(['SHA256SUMS', ...fetched]);
    }
    expect((await install('--archive', scratchFolder(without(both, ARM)))).all).toMatch(/Node does not start here/);
  });

  test('--system names the rights that it needs where it cannot write in Program Files', async () => {
    const ProgramFiles = join(scratchFolder({ file: '' }), 'file');
    const { install } = await windows({ ProgramFiles });
    const { all } = await install('--system', '--archive', scratchFolder());
    expect(all).toMatch(/^Error: Cannot write in .*file\/qwen-code .*--system needs administrator rights/);
  });

  const ours = lookalike({ target: 'win-x64' });
  const withEntry = (entry) => oddArchive(ZIP, [...ours, { content: 'x', ...entry }]);
  const withBackslashes = async () => {
    const bytes = await withEntry({ path: 'qwen-code/..=..=escaped' });
    return Buffer.from(bytes.toString('latin1').replaceAll('..=..=', '..\\..\\'), 'latin1');
  };
  const OUTSIDE = /^Error: .*a link, or an entry outside/m;

  test.each([
    ['..', OUTSIDE, () => withEntry({ path: 'qwen-code/../../escaped' })],
    ['backslashes', OUTSIDE, withBackslashes],
    ['an absolute path', OUTSIDE, (home) => withEntry({ path: `${home.replace(/\/[^/]*$/, '')}/escaped` })],
    ['a data stream', OUTSIDE, () => withEntry({ path: 'qwen-code/lib/setup.js:stream' })],
    ['a link', OUTSIDE, () => withEntry({ path: 'qwen-code/lib/link', link: '../../..' })],
    ['no end', /^Error: .*corrupt or is not a \.zip/m, async () => (await oddArchive(ZIP, ours)).subarray(0, 300)],
    ['another target', /^Error: .*needs win-x64/m, () => oddArchive(ZIP, lookalike({ target: 'linux-x64' }))],
  ])('a zip with %s is refused', async (_, message, make) => {
    const { home, root, install } = await windows();
    const { exitCode, all } = await install('--archive', scratchFolder(withList({ [ZIP]: await make(home) })));
    expect({ exitCode, all }).toEqual({ exitCode: 1, all: expect.stringMatching(message) });
    expect(readdirSync(root)).toEqual([]);
    expect(existsSync(join(home, '..', 'escaped'))).toBe(false);
  });
});
