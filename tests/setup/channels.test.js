// Channels, withdrawals and revoked keys, as an installed copy meets them.
import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { fingerprintOf } from '../../cli/setup/trust.ts';
import { stampInstaller } from '../../release/stamp-installers.ts';
import { identity, TARGET } from '../support/builds.js';
import { readJson, scratchFolder } from '../support/files.js';
import { installedWith } from '../support/installs.js';
import {
  filesIn,
  indexFiles,
  mirrorRoot,
  newKey,
  releaseFiles,
  signedBy,
  startMirror,
  without,
} from '../support/mirror.js';
import { packageAroundStandIns } from '../support/stand-in-runtime.js';

const [leaked, spare] = [newKey(), newKey()];
const publicHalves = (keys) => keys.map(({ publicKey }) => publicKey);

async function signedRelease(version, { carries = [leaked, spare], revokes = [], signs = [leaked] } = {}) {
  const folder = scratchFolder();
  const keys = { publicKeys: publicHalves(carries), revokedKeys: publicHalves(revokes) };
  await packageAroundStandIns(folder, { version, identity: { ...identity, ...keys } }, TARGET);
  return signedBy(signs, filesIn(folder));
}

async function asJson(machine, code, args, options) {
  const { exitCode, stdout, all } = await machine.qwen([...args, '--json'], options);
  expect(exitCode, all).toBe(code);
  return JSON.parse(stdout);
}

test('a copy follows its channel, lists the versions, and leaves a withdrawn one', async () => {
  const releases = {};
  for (const version of ['1.0.0', '1.0.1', '1.0.2']) releases[version] = await releaseFiles(version);
  const channels = { stable: '1.0.0', preview: '1.0.1' };
  const mirror = await startMirror(mirrorRoot(releases, { channels }));
  const machine = await installedWith(['--base-url', mirror.url]);
  expect(await asJson(machine, 0, ['update'])).toMatchObject({
    changed: false,
    status: 'up-to-date',
    version: '1.0.0',
  });
  expect(await machine.exits(1, ['update', '--channel', 'nightly'])).toContain(
    'Give --channel one of: stable, preview',
  );
  const check = await asJson(machine, 0, ['update', '--check'], { env: { QWEN_INSTALL_CHANNEL: 'preview' } });
  expect(check).toMatchObject({ changed: false, status: 'available', availableVersion: '1.0.1' });
  await machine.exits(0, ['update', '--channel', 'preview']);

  mirror.files = mirrorRoot(releases, { channels: { ...channels, preview: '1.0.2' }, counter: 2 });
  expect(await asJson(machine, 0, ['update'])).toMatchObject({
    changed: true,
    version: '1.0.2',
    previousVersion: '1.0.1',
  });
  expect(await asJson(machine, 0, ['rollback'])).toMatchObject({
    changed: true,
    status: 'rolled-back',
    version: '1.0.1',
  });
  expect(await asJson(machine, 0, ['update', '--automatic'])).toMatchObject({ status: 'skipped', version: '1.0.1' });
  expect(await machine.exits(0, ['update'])).toMatch(
    /1\.0\.2 is the version that was rolled back.*Installed qwen 1\.0\.2/s,
  );

  mirror.files = mirrorRoot(releases, { channels, withdrawn: { '1.0.2': 'It loses\x1b[2J edits.' }, counter: 3 });
  expect((await machine.qwen(['update', '--list'])).stdout.split('\n').map((line) => line.replace(/ +/, ' '))).toEqual([
    '1.0.2 installed, withdrawn: It loses edits.',
    '1.0.1 preview',
    '1.0.0 stable',
  ]);
  expect(await machine.exits(0, ['update'])).toMatch(/1\.0\.2 was withdrawn: It loses edits.*downgrade from 1\.0\.2/s);
  expect(await machine.version()).toBe('1.0.1');

  const stick = scratchFolder();
  await machine.exits(0, ['mirror', '--to', stick, '--channel', 'stable']);
  expect(filesIn(stick)).toEqual({ ...releases['1.0.0'], 'index.json': Buffer.from(mirror.files['index.json']) });
});

test('a copy with keys goes back only on a signed index, and refuses an older or a damaged one', async () => {
  const releases = { '1.0.0': await signedRelease('1.0.0'), '1.0.1': await signedRelease('1.0.1') };
  const first = mirrorRoot(releases, {
    channels: { stable: '1.0.1' },
    counter: 5,
    keys: [leaked],
    expires: '2020-01-01T00:00:00Z',
  });
  const mirror = await startMirror(first);
  const machine = await installedWith(['--base-url', mirror.url]);
  expect(await machine.exits(0, ['update'])).toContain('expired on 2020-01-01');

  const withdrawal = { channels: { stable: '1.0.0' }, withdrawn: { '1.0.1': 'Broken.' }, counter: 6 };
  for (const [files, code, message] of [
    [mirrorRoot(releases, withdrawal), 0, /has no signature, so it cannot move this copy/],
    [
      mirrorRoot(releases, { ...withdrawal, keys: [newKey()] }),
      1,
      /signature of .*index\.json does not match.*both keys signed/,
    ],
    [
      mirrorRoot(releases, { ...withdrawal, counter: 4, keys: [leaked] }),
      1,
      /is number 4, and this copy has seen number 5/,
    ],
    [mirrorRoot(releases, { ...withdrawal, name: 'other', keys: [leaked] }), 1, /is the index of other/],
    [{ ...first, 'index.json': '{"formatVersion": 1' }, 1, /index\.json is damaged/],
  ]) {
    mirror.files = files;
    expect(await machine.exits(code, ['update'])).toMatch(message);
  }
  expect(await asJson(machine, 1, ['update'])).toMatchObject({ changed: false, status: 'error' });
  expect(await machine.version()).toBe('1.0.1');

  mirror.files = mirrorRoot(releases, { ...withdrawal, keys: [leaked] });
  expect(await asJson(machine, 0, ['update'])).toMatchObject({
    status: 'downgraded',
    version: '1.0.0',
    withdrawn: 'Broken.',
  });
});

test('a folder whose signature was removed draws a warning, and doctor says what was verified', async () => {
  const machine = await installedWith(['--archive', scratchFolder(await signedRelease('1.0.0'))]);
  const verified = async () =>
    (
      await asJson(machine, 0, ['doctor'], { env: { OPENAI_BASE_URL: 'http://127.0.0.1:1/v1', OPENAI_MODEL: 'm' } })
    ).checks.find(({ check }) => check === 'verified');
  const unsigned = scratchFolder(without(await signedRelease('1.0.1'), 'SHA256SUMS.sig'));
  expect(await machine.exits(1, ['update', '--archive', unsigned, '--require-signature'])).toContain(
    'has no signature',
  );
  expect(await machine.exits(0, ['update'], { env: { QWEN_INSTALL_ARCHIVE: unsigned } })).toMatch(
    /Warning: .*has no signature/,
  );
  expect(await verified()).toMatchObject({ status: 'warning', detail: expect.stringContaining('but no signature') });
  await machine.exits(0, ['update', '--archive', scratchFolder(await signedRelease('1.0.2')), '--require-signature']);
  expect(await verified()).toMatchObject({
    status: 'ok',
    detail: expect.stringContaining(fingerprintOf(leaked.publicKey)),
  });
});

test('a revoked key is never trusted again, even after a rollback, and its counter is dropped', async () => {
  const fresh = newKey();
  const releases = {
    '1.0.0': await signedRelease('1.0.0'),
    '1.0.1': await signedRelease('1.0.1', { carries: [fresh], revokes: [leaked, spare], signs: [spare, fresh] }),
    '1.0.2': await signedRelease('1.0.2', { carries: [fresh], signs: [fresh] }),
    '6.6.6': await signedRelease('6.6.6'),
  };
  const mirror = await startMirror(
    mirrorRoot(releases, { channels: { stable: '1.0.0' }, counter: 1e9, keys: [leaked] }),
  );
  const machine = await installedWith(['--base-url', mirror.url]);
  await machine.exits(0, ['update']);
  await machine.exits(0, ['update', '--version', '1.0.1']);
  await machine.exits(0, ['rollback']);
  expect(readJson(machine.libDir, 'receipt.json').indexes).toEqual({});

  expect(await machine.exits(1, ['update'])).toMatch(/index\.json is signed only by a key that has been revoked/);
  expect(await machine.exits(1, ['update', '--version', '6.6.6'])).toMatch(
    /SHA256SUMS is signed only by a key that has been revoked/,
  );
  const script = stampInstaller('install-qwen.sh', { ...identity, publicKeys: [leaked.publicKey] }).content;
  expect((await machine.install(['--base-url', mirror.url, '--version', '6.6.6'], { script })).all).toMatch(
    /Error: .*revoked/,
  );
  expect(readdirSync(`${machine.libDir}/versions`).join()).not.toContain('6.6.6');

  Object.assign(mirror.files, indexFiles({ channels: { stable: '1.0.2' }, counter: 2, keys: [fresh] }));
  await machine.exits(0, ['update']);
  expect(await machine.version()).toBe('1.0.2');
});
