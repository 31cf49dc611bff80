import { createPublicKey } from 'node:crypto';
import { expect } from 'vitest';
import { stampInstaller } from '../../../release/stamp-installers.ts';
import { identity } from '../../support/builds.js';
import { readJson } from '../../support/files.js';
import { hashOf, newKey, signedBy, startMirror, withList } from '../../support/mirror.js';

const [oldKey, currentKey, strangersKey] = [newKey(), newKey(), newKey()];
const carrying = (driver, ...keys) => ({
  script: stampInstaller(driver.script, { ...identity, publicKeys: keys.map((key) => key.publicKey) }).content,
});
const checks = (driver) => driver.checksSignatures;

export default [
  {
    name: 'a script that knows only the old key installs a release signed with both',
    when: checks,
    async run({ driver, machine, release, installs }) {
      const mirror = await startMirror(signedBy([currentKey, oldKey], await release()));
      const args = ['--base-url', mirror.url, '--require-signature'];
      expect(await installs('1.0.0', args, carrying(driver, strangersKey, oldKey))).toMatch(/signature .* is good/);
      const key = hashOf(createPublicKey(oldKey.publicKey).export({ type: 'spki', format: 'der' }));
      expect(readJson(machine.libDir, 'receipt.json').versions[0].verified).toEqual({ by: 'signature', key });
    },
  },
  {
    name: "a missing signature, another key's and a changed list are refused before the archive is fetched",
    when: checks,
    async run({ driver, asset, saved, refuses }) {
      const files = withList({ [asset]: 'archive' });
      const changed = { ...signedBy([currentKey], files), ...withList({ [asset]: 'changed' }) };
      const script = carrying(driver, currentKey);
      const mirror = await startMirror(files);
      await refuses(/has no signature/, ['--base-url', mirror.url], script);
      for (const bad of [signedBy([strangersKey], files), changed]) {
        mirror.files = bad;
        await refuses(/signature .* does not match/, ['--base-url', mirror.url], script);
        await refuses(/signature .* does not match/, ['--archive', saved(bad)], script);
      }
      expect(mirror.fetched()).not.toContain(asset);
    },
  },
  {
    name: 'a local list needs a signature only with --require-signature',
    when: checks,
    async run({ driver, asset, saved, refuses }) {
      const script = carrying(driver, currentKey);
      const files = withList({ [asset]: 'archive' });
      expect(await refuses(/is corrupt/, ['--archive', saved(files)], script)).toMatch(/Warning: .*has no signature/);
      await refuses(/has no signature/, ['--archive', saved(files), '--require-signature'], script);
      await refuses(/no SHA256SUMS/, ['--archive', saved({ [asset]: 'archive' }), '--require-signature'], script);
      await refuses(/is corrupt/, ['--archive', saved(signedBy([currentKey], files)), '--require-signature'], script);
    },
  },
  {
    name: 'where a signature cannot be checked it says so and goes on, unless one is required',
    when: (driver) => !checks(driver),
    async run({ driver, release, installs, refuses }) {
      const mirror = await startMirror(signedBy([currentKey], await release()));
      const script = carrying(driver, currentKey);
      await refuses(/--require-signature/, ['--base-url', mirror.url, '--require-signature'], script);
      expect(await installs('1.0.0', ['--base-url', mirror.url], script)).toMatch(/signature cannot be checked/);
    },
  },
  {
    name: '--require-signature fails without a key, and never falls back to npm',
    async run({ driver, machine, refuses }) {
      const npmCalls = machine.addNpm();
      const args = ['--base-url', (await startMirror({})).url, '--require-signature'];
      await refuses(/--require-signature/, args);
      await refuses(/no archive|--require-signature/, args, carrying(driver, currentKey));
      expect(npmCalls()).toEqual([]);
    },
  },
];
