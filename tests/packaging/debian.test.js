import { readdirSync } from 'node:fs';
import { afterEach, expect, test, vi } from 'vitest';
import { DEBIAN_PINS, debianPackage } from '../../packaging/portable/debian.ts';
import { scratchFolder } from '../support/files.js';

const PATH = `pool/main/g/glibc/libc6_${DEBIAN_PINS.libc6.version}_arm64.deb`;

afterEach(() => vi.unstubAllEnvs());

test.each([
  ['lacks it', {}, /needs libc6_.*\nIt is not in .*pool\/main\/g\/glibc\.\nSet QWEN_DEBIAN_MIRROR/],
  ['has other bytes', { [PATH]: 'changed' }, /The download of libc6_.* has SHA-256/],
])('a private library from a mirror that %s is refused, and nothing is cached', async (_, files, message) => {
  const cache = scratchFolder();
  vi.stubEnv('QWEN_BUILD_CACHE', cache);
  vi.stubEnv('QWEN_DEBIAN_MIRROR', scratchFolder(files));
  await expect(debianPackage('libc6', 'arm64')).rejects.toThrow(message);
  expect(readdirSync(cache)).toEqual([]);
});
