import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readJson, readText, scratchFolder } from '../support/files.js';
import { under } from '../support/mirror.js';
import { checkoutWith, release, sharedKey, tinyCut } from '../support/releases.js';

const everythingIn = (root) => readdirSync(root, { recursive: true }).map((name) => join(root, name));
const snapshotOf = (root) => everythingIn(root).map((path) => [path, statSync(path).isFile() && readText(path)]);

function folderAt(root, cwd) {
  const step = (exitCode, ...args) => release(exitCode, [...args, '--to', 'folder', '--root', root], { cwd });
  return {
    step,
    publish: (exitCode, version, key, ...args) =>
      step(exitCode, 'publish', scratchFolder(tinyCut(version, {}, { key })), ...args),
    index: () => readJson(root, 'index.json'),
    latest: () => ['VERSION', 'install-qwen.sh'].map((name) => readText(root, 'latest', name)),
  };
}

test('publishers at once lose no change, and under umask 077 everyone can read the result', async () => {
  const [top, key] = [scratchFolder(), await sharedKey('first')];
  const { publish, index, latest } = folderAt(join(top, 'www', 'agent'));
  const umask = process.umask(0o077);
  const versions = ['1.0.0', '1.1.0', '2.0.0-rc.1'];
  await Promise.all(versions.map((version) => publish(0, version, key, '--sign-key', key.path))).finally(() =>
    process.umask(umask),
  );
  expect(index()).toMatchObject({ counter: 3, channels: { stable: '1.1.0', preview: '2.0.0-rc.1' } });
  expect([index().versions.length, latest()]).toEqual([3, ['v1.1.0\n', 'script of 1.1.0']]);
  for (const path of everythingIn(top))
    expect(statSync(path).mode & 0o777, path).toBe(statSync(path).isFile() ? 0o644 : 0o755);
});

test('a folder from before the index is published to, promoted in and withdrawn from', async () => {
  const key = await sharedKey('first');
  const signed = ['--sign-key', key.path];
  const root = scratchFolder({
    ...under('v1.0.0', tinyCut('1.0.0', {}, { key })),
    'v0.9.0/half': '',
    'latest/VERSION': 'v1.0.0\n',
  });
  const { step, publish, index, latest } = folderAt(root);
  expect(await publish(0, '1.1.0', key)).toContain('The index is unsigned');
  expect(index().versions).toEqual([{ version: '1.1.0' }, { version: '1.0.0' }]);
  const { id } = index();
  expect(await step(0, 'promote', 'v1.0.0', '--channel', 'stable', ...signed)).toContain('stable: 1.1.0 -> 1.0.0');
  expect(latest()).toEqual(['v1.0.0\n', 'script of 1.0.0']);

  const before = snapshotOf(root);
  expect(await publish(1, '1.2.0', key)).toContain('Add --sign-key');
  expect(await publish(0, '1.1.0', key)).toContain('it was published before');
  expect(await step(0, 'withdraw', '1.0.0', '--reason', 'Bad', '--dry-run', ...signed)).toContain(
    'stable: 1.0.0 -> none',
  );
  expect(snapshotOf(root)).toEqual(before);

  await step(0, 'withdraw', '1.0.0', '--reason', 'Bad', '--expires-in', '30', ...signed);
  expect([index().id, index().counter, index().channels, 'expires' in index()]).toEqual([id, 3, {}, true]);
  expect([readdirSync(join(root, 'latest')), existsSync(join(root, 'v1.0.0', 'qwen-code.zip'))]).toEqual([[], true]);
});

test('after a key is revoked, its index is built on only once it has been read and accepted', async () => {
  const [root, leaked, spare] = [scratchFolder(), await sharedKey('first'), await sharedKey('second')];
  await folderAt(root).publish(0, '1.0.0', leaked, '--sign-key', leaked.path);
  const cwd = checkoutWith({ publicKeys: [spare.publicKey], revokedKeys: [leaked.publicKey] });
  const { step, publish, index } = folderAt(root, cwd);
  const { id } = index();
  expect(await step(1, 'renew', '--sign-key', leaked.path)).toContain('is a revoked key');
  const [, hash] = /"stable": "1.0.0".*--accept (\w+)/s.exec(await step(1, 'renew', '--sign-key', spare.path));
  await step(0, 'renew', '--sign-key', spare.path, '--accept', hash);
  await publish(0, '1.0.1', spare, '--sign-key', spare.path);
  expect(index()).toMatchObject({ id, counter: 2, channels: { stable: '1.0.1' } });
});

test('bad input names its cause, and changes nothing', async () => {
  const [key, stranger] = [await sharedKey('first'), await sharedKey('second')];
  const root = scratchFolder(under('v1.0.0', tinyCut('1.0.0', {}, { key })));
  const before = snapshotOf(root);
  const { step } = folderAt(root);
  const cases = [
    [step(1, 'promote', '1.0.1', '--channel', 'lts'), '1.0.1 is not published'],
    [step(1, 'promote', '../v1.0.0', '--channel', 'lts'), 'is not a version'],
    [step(1, 'promote', '1.0.0', '--channel', 'Beta'), 'cannot name a channel'],
    [step(1, 'withdraw', '1.0.0', '--reason', ' '), 'Give one line of text'],
    [step(1, 'renew', '--expires-in', '0'), 'Give whole days'],
    [step(1, 'renew', '--sign-key', stranger.path), 'installed copies would refuse the index'],
    [folderAt(join(root, 'typo')).step(1, 'renew'), 'There is no release at'],
    [release(1, ['renew', '--to', 'folder']), 'Add --root PATH'],
  ];
  for (const [printed, cause] of cases) expect(await printed).toContain(cause);
  expect(snapshotOf(root)).toEqual(before);
});
