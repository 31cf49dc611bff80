import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { readText } from '../../support/files.js';
import { startMirror, withList, without } from '../../support/mirror.js';

export default [
  {
    name: 'a 404 for the archive leads to npm, with or without the list',
    core: true,
    async run({ machine, asset }) {
      const npmCalls = machine.addNpm();
      const mirror = await startMirror({});
      const first = await machine.install(['--base-url', mirror.url]);
      expect(first.exitCode, first.all).toBe(0);
      expect(first.all).toMatch(/There is no archive .*404.*npm[\s\S]*@qwen-code\/qwen-code@latest/);
      expect(existsSync(join(machine.home, '.qwen'))).toBe(false);

      mirror.files = without(withList({ [asset]: 'gone' }), asset);
      const args = ['--base-url', mirror.url, '--version', 'v1.2.3', '--source', 'docs'];
      const second = await machine.install(args, { env: { QWEN_NPM_REGISTRY: 'http://127.0.0.1:4/npm' } });
      expect(second.exitCode, second.all).toBe(0);
      expect(npmCalls()).toEqual([
        'install --global @qwen-code/qwen-code@latest',
        'install --global @qwen-code/qwen-code@1.2.3 --registry http://127.0.0.1:4/npm',
      ]);
      expect(readText(machine.home, '.qwen', 'source.json').trim()).toBe('{"source":"docs"}');
    },
  },
  {
    name: 'an unsupported system leads to npm with no request, but standalone never does',
    async run({ machine, refuses }) {
      const npmCalls = machine.addNpm();
      const mirror = await startMirror({});
      await refuses(/There is no archive/, ['--base-url', mirror.url, '--method', 'standalone']);
      mirror.requests.length = 0;
      machine.becomeUnsupported();
      await refuses(/There is no archive/, ['--base-url', mirror.url], { env: { QWEN_INSTALL_METHOD: 'standalone' } });
      expect(npmCalls()).toEqual([]);
      expect((await machine.install(['--base-url', mirror.url])).all).toMatch(/There is no archive .*npm/);
      expect({ npm: npmCalls().length, requests: mirror.requests }).toEqual({ npm: 1, requests: [] });
    },
  },
  {
    name: 'npm needs Node 20, and its failure is ours',
    async run({ machine, refuses }) {
      await refuses(/needs Node 20 or later/, ['--method', 'npm']);
      const withOldNode = machine.addNpm({ nodeVersion: 'v18.20.4' });
      await refuses(/needs Node 20 or later.*v18\.20\.4/, ['--method', 'npm']);
      expect(withOldNode()).toEqual([]);
      machine.addNpm({ exitCode: 243 });
      await refuses(/npm could not install/, ['--method', 'npm', '--source', 'docs']);
      expect(existsSync(join(machine.home, '.qwen'))).toBe(false);
    },
  },
];
