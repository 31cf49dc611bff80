import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { sha256 } from '../../cli/setup/checksums.ts';
import { textFile } from '../../packaging/files.ts';
import { readArchive } from '../../packaging/read-archive.ts';
import { buildTar } from '../../packaging/write-archive.ts';
import { xzOfTar, xzPreset } from '../../packaging/xz.ts';
import { PROJECT_ROOT, readText, scratchFolder } from '../support/files.js';

afterEach(() => vi.unstubAllEnvs());

test('a large file is compressed once for all releases, and the cache never changes the bytes', async () => {
  const cache = scratchFolder();
  vi.stubEnv('QWEN_BUILD_CACHE', cache);
  const large = { path: 'node', content: Buffer.alloc(33 * 1024 * 1024 + 1, randomBytes(1001)) };
  const build = async (text, time) =>
    xzOfTar(await buildTar('top', [textFile('a', text), large, textFile('z', text)], new Date(time)), 1);
  const saved = () =>
    readdirSync(cache, { recursive: true })
      .map((path) => join(cache, path))
      .filter((path) => statSync(path).isFile());
  const inodes = () => saved().map((path) => statSync(path).ino);

  const [first, before] = [await build('one', '2026-01-01'), inodes()];
  const file = join(scratchFolder({ 'a.tar.xz': await build('another', '2026-02-02') }), 'a.tar.xz');
  expect([before.length, inodes()]).toEqual([2, before]);
  const files = await readArchive(file, () => true);
  expect([...files.values()].map(sha256)).toEqual(['another', large.content, 'another'].map(sha256));

  writeFileSync(saved()[0], readFileSync(saved()[0]).subarray(0, -1));
  expect(sha256(await build('one', '2026-01-01'))).toBe(sha256(first));
});

test('a lower preset is really used, and one that the library does not have is refused', async () => {
  const tar = await buildTar('top', [textFile('a', readText(PROJECT_ROOT, 'package-lock.json'))], new Date(0));
  expect((await xzOfTar(tar, 1)).length).toBeGreaterThan((await xzOfTar(tar, 6)).length);
  vi.stubEnv('QWEN_XZ_PRESET', '0');
  expect(xzPreset).toThrow('QWEN_XZ_PRESET is "0". Set it to a number from 1 to 9');
});
