import { join } from 'node:path';
import { expect, inject } from 'vitest';
import { identity, npmRun, TARGET } from './builds.js';
import { readText, scratchFolder, sharedFolder, writeTree } from './files.js';
import { newKey, signedBy, withList } from './mirror.js';
import { runCompiled } from './toolchain.js';

/** Runs a release step, checks its exit code, and resolves to what it printed. */
export async function release(exitCode, args, options) {
  const result = await (inject('withoutShortcuts') ? npmRun : runCompiled)('release', args, options);
  expect(result.exitCode, result.all).toBe(exitCode);
  return result.all;
}

/** A key that every test of the run shares, with the `path` of its private half. */
export async function sharedKey(name) {
  const folder = await sharedFolder(`key-${name}`, (into) => writeTree(into, newKey()));
  const path = join(folder, 'privateKey');
  return {
    path,
    publicPath: join(folder, 'publicKey'),
    privateKey: readText(path),
    publicKey: readText(folder, 'publicKey'),
  };
}

/** The arguments that cut 1.0.1 for this machine in the middle of a rotation, from the first key to the second. */
export async function signedCutArguments(folder) {
  const keys = (await Promise.all(['second', 'first'].map(sharedKey))).flatMap(({ path }) => ['--sign-key', path]);
  return ['cut', '--version', '1.0.1', '--target', TARGET, '--out-dir', folder, ...keys];
}

/** The folder of that cut, with the pinned runtime. */
export function signedCut() {
  return sharedFolder('cut', async (folder) => npmRun('release', await signedCutArguments(folder), { reject: true }));
}

/** The files of a cut with a few bytes for each asset, which is all that `verify` and `publish` can tell. */
export function tinyCut(version, addresses, { key, keys = key ? [key] : [], content = version, files } = {}) {
  const stamped = { ...identity, ...addresses, publicKeys: keys.map(({ publicKey }) => publicKey) };
  const record = { formatVersion: 1, version, commit: 'c0ffee', targets: [TARGET], identity: stamped };
  const assets = { 'install-qwen.sh': `script of ${version}`, 'qwen-code.zip': content, ...files };
  return signedBy(keys, withList({ ...assets, 'release.json': JSON.stringify(record) }));
}

/** All of a checkout that the compiled steps read, apart from `cut`. */
export const checkoutWith = (changes) => scratchFolder({ 'release/identity.json': { ...identity, ...changes } });
