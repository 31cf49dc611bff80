import { expect, test } from 'vitest';
import { scratchFolder } from '../support/files.js';
import { startMirror, without } from '../support/mirror.js';
import { release, sharedKey, tinyCut } from '../support/releases.js';

test('identical, signed mirrors pass; without a key it says that the signature is unchecked', async () => {
  const key = await sharedKey('first');
  const files = tinyCut('1.0.0', {}, { key });
  const places = [scratchFolder(files), (await startMirror(files)).url];
  expect(await release(0, ['verify', '--key', key.publicPath, ...places])).toContain(
    'sound and signed, and are the same',
  );
  expect(await release(0, ['verify', ...places])).toContain('Warning: The signature is unchecked');
});

test('each difference is named with its mirror and its file', async () => {
  const [key, stranger] = [await sharedKey('first'), await sharedKey('second')];
  const good = tinyCut('1.0.0', {}, { key });
  const changed = await startMirror({ ...without(good, 'install-qwen.sh'), 'qwen-code.zip': 'changed' });
  const recut = await startMirror(tinyCut('1.0.0', {}, { key, content: 'recut' }));
  const unsigned = scratchFolder(without(good, 'SHA256SUMS.sig'));
  const foreign = scratchFolder(tinyCut('1.0.0', {}, { key: stranger }));
  const empty = await startMirror({});
  const first = scratchFolder(good);
  const printed = await release(1, [
    'verify',
    '--key',
    key.path,
    first,
    changed.url,
    recut.url,
    unsigned,
    foreign,
    empty.url,
  ]);
  for (const line of [
    `${changed.url}: install-qwen.sh is missing`,
    `${changed.url}: qwen-code.zip does not match SHA256SUMS`,
    `${recut.url}: qwen-code.zip differs from the one at ${first}`,
    `${unsigned}: SHA256SUMS.sig is missing`,
    `${foreign}: SHA256SUMS.sig is not a trusted key's signature`,
    `${empty.url}: There is no SHA256SUMS`,
  ]) {
    expect(printed).toContain(line);
  }
  expect(printed).not.toContain(`${first}:`);
});
