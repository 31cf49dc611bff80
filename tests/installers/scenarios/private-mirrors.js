import { expect } from 'vitest';
import { stampInstaller } from '../../../release/stamp-installers.ts';
import { identity } from '../../support/builds.js';
import { readText, writeTree } from '../../support/files.js';
import { demanding, newKey, startMirror } from '../../support/mirror.js';
import { startSocksProxy } from '../../support/socks.js';

const PASSWORD = 's3c@r/e#t';
const BASIC = `Basic ${btoa(`me:${PASSWORD}`)}`;
const sendsCredentials = (driver) => driver.sendsCredentials !== false;

/** A mirror that wants `authorization`, and sends its archive from another server, which must get none. */
async function privateMirror(files, authorization) {
  const storage = await startMirror(files);
  const mirror = await startMirror(files, (exchange) => {
    const isArchive = /\.(gz|zip|br)$/.test(exchange.path);
    const location = `${storage.url.replace('127.0.0.1', 'localhost')}/${exchange.path}`;
    return (
      demanding(() => authorization)(exchange) || (isArchive && exchange.response.writeHead(302, { location }).end())
    );
  });
  const expectNoLeak = () =>
    expect(new Set(storage.requests.map(({ headers }) => headers.authorization))).toEqual(new Set([undefined]));
  return { url: mirror.url, expectNoLeak };
}

export default [
  {
    name: 'a password with @, / and # works, is not printed, and stays out of the receipt',
    core: true,
    when: sendsCredentials,
    async run({ machine, release, installs }) {
      const { url, expectNoLeak } = await privateMirror(await release(), BASIC);
      const printed = await installs('1.0.0', ['--base-url', url.replace('//', `//me:${PASSWORD}@`)]);
      expect(printed + readText(machine.libDir, 'receipt.json')).not.toMatch(/s3c|e#t/);
      expect((await machine.qwen(['update'])).all).toContain('is up to date');
      expectNoLeak();
    },
  },
  {
    name: 'a token goes to the mirror alone',
    core: true,
    when: sendsCredentials,
    async run({ machine, release, installs, refuses }) {
      const { url, expectNoLeak } = await privateMirror(await release(), 'Bearer t0ken');
      await refuses(/answered 401.*QWEN_INSTALL_TOKEN/, ['--base-url', url]);
      const env = { QWEN_INSTALL_TOKEN: 't0ken' };
      await installs('1.0.0', ['--base-url', url], { env });
      expect((await machine.qwen(['update'], { env })).all).toContain('is up to date');
      expectNoLeak();
    },
  },
  {
    name: '.netrc signs in to the mirror alone',
    when: sendsCredentials,
    async run({ machine, release, installs }) {
      const { url, expectNoLeak } = await privateMirror(await release(), `Basic ${btoa('me:s3c@ret')}`);
      writeTree(machine.home, {
        '.netrc': 'machine other.test login no password no\nmachine 127.0.0.1\n  login me\n  password s3c@ret\n',
      });
      await installs('1.0.0', ['--base-url', url]);
      expect((await machine.qwen(['update'])).all).toContain('is up to date');
      expectNoLeak();
    },
  },
  {
    name: 'a client that would show a password or a token to every user is not given one',
    when: (driver) => !sendsCredentials(driver),
    async run({ refuses }) {
      const mirror = await startMirror({});
      await refuses(/Install curl/, ['--base-url', mirror.url.replace('//', '//me:secret@')]);
      await refuses(/Install curl/, ['--base-url', mirror.url], { env: { QWEN_INSTALL_TOKEN: 't0ken' } });
      expect(mirror.requests).toEqual([]);
    },
  },
  {
    name: 'a SOCKS proxy with a password carries the install and the update',
    when: (driver) => driver.speaksSocks !== false,
    async run({ machine, release, installs }) {
      const mirror = await startMirror(await release());
      const proxy = await startSocksProxy({ user: 'me', password: 'secret', routeTo: mirror.url });
      const env = { ALL_PROXY: proxy.url };
      expect(await installs('1.0.0', ['--base-url', 'http://mirror.test'], { env })).not.toContain('secret');
      expect((await machine.qwen(['update'], { env })).all).toContain('is up to date');
    },
  },
  {
    name: 'a client that cannot use SOCKS says so',
    when: (driver) => driver.speaksSocks === false,
    async run({ refuses }) {
      await refuses(/cannot use a SOCKS proxy/, ['--base-url', 'http://mirror.test'], {
        env: { ALL_PROXY: 'socks5h://127.0.0.1:1' },
      });
    },
  },
  {
    name: 'no message holds a password, even from an address without a scheme',
    async run({ refuses }) {
      for (const address of ['me:secret@host.test/r', 'ftp://me:se@c/r#et@host.test/r'])
        expect(await refuses(/host\.test\/r must begin with https/, ['--base-url', address])).not.toMatch(/me:|#et/);
    },
  },
  {
    name: 'a script with keys stops at a mistyped address, and does not turn to npm',
    async run({ driver, machine, refuses }) {
      const npmCalls = machine.addNpm();
      const script = stampInstaller(driver.script, { ...identity, publicKeys: [newKey().publicKey] }).content;
      await refuses(/no archive and no SHA256SUMS/, ['--base-url', (await startMirror({})).url], { script });
      expect(npmCalls()).toEqual([]);
    },
  },
];
