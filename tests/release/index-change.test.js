import { createPrivateKey } from 'node:crypto';
import { expect, test } from 'vitest';
import { isSignedBy, sha256 } from '../../cli/setup/checksums.ts';
import { promoting, withdrawing } from '../../release/publish/catalog.ts';
import { fileTree } from '../../release/publish/file-tree.ts';
import { changeIndex } from '../../release/publish/index-change.ts';
import { readStoredIndex } from '../../release/publish/signed-index.ts';
import { under } from '../support/mirror.js';
import { sharedKey, tinyCut } from '../support/releases.js';

const withdraw = (catalog) => withdrawing(catalog, '1.1.0', 'Bad');
const promote = (catalog) => promoting(catalog, '1.0.0', 'lts');

/** Two releases and no index, in memory. Writes fail once `place.writesLeft` is used up. */
function twoReleases() {
  const all = {
    ...under('v1.0.0', tinyCut('1.0.0')),
    ...under('v1.1.0', tinyCut('1.1.0')),
    'latest/VERSION': 'v1.1.0\n',
  };
  const files = new Map(Object.entries(all).map(([name, content]) => [name, Buffer.from(content)]));
  const place = { files, writesLeft: Number.POSITIVE_INFINITY, index: () => JSON.parse(files.get('index.json')) };
  const counted = (write) => async (key, bytes) => {
    if (place.writesLeft-- <= 0) throw new Error('cut off');
    write(key, bytes);
  };
  const destination = fileTree('memory', {
    get: async (key) => files.get(key),
    put: counted((key, bytes) => files.set(key, bytes)),
    remove: counted((key) => files.delete(key)),
    folders: async () => [...new Set([...files.keys()].map((key) => key.split('/')[0]))],
  });
  place.change = (signers, more) => {
    const keys = { signing: signers.map(({ privateKey }) => createPrivateKey(privateKey)), known: [] };
    return changeIndex(
      destination,
      { name: 'agent', keys, needsSignature: false, edit: (catalog) => catalog, ...more },
      false,
    );
  };
  place.isSignedBy = async ({ publicKey }) => {
    const { bytes, signatures } = await readStoredIndex(destination.indexFiles);
    return isSignedBy([publicKey], bytes, signatures);
  };
  return place;
}

test('wherever a change is cut off, the index is signed by both keys, and a second run completes it', async () => {
  const keys = [await sharedKey('first'), await sharedKey('second')];
  let writes = 0;
  for (let isDone = false; !isDone; writes++) {
    const place = twoReleases();
    await place.change(keys);
    place.writesLeft = writes;
    isDone = await place.change(keys, { edit: withdraw }).catch((error) => void expect(error.message).toBe('cut off'));
    expect(await Promise.all(keys.map(place.isSignedBy))).toEqual([true, true]);
    place.writesLeft = Number.POSITIVE_INFINITY;
    await place.change(keys, { edit: withdraw });
    expect(place.index()).toMatchObject({ counter: 2, channels: { stable: '1.0.0' } });
    expect(String(place.files.get('latest/install-qwen.sh'))).toBe('script of 1.0.0');
    expect([...place.files.keys()].filter((name) => name.startsWith('index'))).toHaveLength(3);
    place.writesLeft = 0;
    expect((await place.change(keys, { edit: withdraw })).isChange).toBe(false);
  }
  expect(writes).toBeGreaterThan(5);
});

test('an unsigned index is signed only if the files around it say the same, or it is accepted', async () => {
  const [key, plain, edited] = [await sharedKey('first'), twoReleases(), twoReleases()];
  await plain.change([], { edit: withdraw });
  await plain.change([key], { edit: withdraw });
  expect([await plain.isSignedBy(key), plain.index().counter]).toEqual([true, 1]);

  await edited.change([], { edit: withdraw });
  await expect(edited.change([key], { edit: promote })).rejects.toThrow('is unsigned, so anyone');
  await edited.change([key], { accept: sha256(edited.files.get('index.json')) });
  expect(await edited.isSignedBy(key)).toBe(true);
});

const replacing = (from, to) => (text) => text.replace(from, to);

test.each([
  ['index.json', replacing('"stable": "1.1.0"', '"stable": "1.0.0"'), 'is not signed by a trusted key'],
  ['index.json', (text) => text.slice(0, 40), 'is damaged. Restore it'],
  ['index.json', replacing('"formatVersion": 1', '"formatVersion": 2'), 'Publish from a newer checkout'],
  ['index.json', replacing('"agent"', '"other"'), 'is for other, not agent'],
  ['index.json', replacing('"counter": 1', `"counter": ${Number.MAX_SAFE_INTEGER}`), 'cannot go higher'],
  ['latest/VERSION', () => 'v1.2.0\n', 'The latest version is 1.2.0, which the index lacks'],
  ['v1.0.0/install-qwen.sh', () => 'changed', 'install-qwen.sh is missing or damaged'],
])('a changed %s stops a withdrawal before any write (%#)', async (name, alter, message) => {
  const [key, place] = [await sharedKey('first'), twoReleases()];
  await place.change([key]);
  place.files.set(name, Buffer.from(alter(String(place.files.get(name)))));
  place.writesLeft = 0;
  await expect(place.change([key], { edit: withdraw })).rejects.toThrow(message);
});

test('a rebuilt index has a new id, and is signed if the damaged one was', async () => {
  const [key, place] = [await sharedKey('first'), twoReleases()];
  const { index } = await place.change([key]);
  place.files.set('index.json', Buffer.from('{'));
  await expect(place.change([], { rebuild: true })).rejects.toThrow('Add --sign-key');
  await place.change([key], { rebuild: true });
  expect(place.index()).toEqual({ ...index, id: expect.not.stringContaining(index.id) });
});

test('an expiry is set, kept by other changes, left alone by a repeat, and removed', async () => {
  const place = twoReleases();
  const { expires } = (await place.change([], { expiresIn: 30 })).index;
  expect(Math.round((Date.parse(expires) - Date.now()) / 86_400_000)).toBe(30);
  expect((await place.change([], { edit: promote })).index).toMatchObject({ counter: 2, expires });
  expect((await place.change([], { expiresIn: 30 })).isChange).toBe(false);
  expect((await place.change([], { expiresIn: 60 })).index.counter).toBe(3);
  expect((await place.change([], { expiresIn: 'never' })).index).not.toHaveProperty('expires');
});
