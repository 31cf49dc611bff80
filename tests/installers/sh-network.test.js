// What the sh script does about curl's and wget's own ways.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readText, writeTree } from '../support/files.js';
import { demanding, releaseFiles, startMirror } from '../support/mirror.js';
import { shDriver } from './sh-driver.js';
import { systemTools } from './unix-account.js';

const tools = await systemTools();
const CLIENTS = ['curl', 'wget'].filter((name) => existsSync(join(tools, name)));
const machineWith = (client) => shDriver({ tools: () => (client === 'curl' ? tools : systemTools('curl')) }).machine();

async function expectInstall(machine, args, settings) {
  const { exitCode, all } = await machine.install(args, settings);
  expect(exitCode, all).toBe(0);
}

const OWN_SETTINGS = {
  curl: {
    '.curlrc':
      '-O\r\n--include\nwrite-out = "%{time_total}"\noutput = "elsewhere"\nrange = 0-9\n-v\nuser = "me:secret"\r\n',
  },
  wget: {
    '.wgetrc':
      'output_document = elsewhere\nsave_headers = on\nquiet = on\nbackground = on\nuser = me\npassword = secret\n',
  },
};

test.each(CLIENTS)("the user's own %s settings sign in, and do not change the output", async (client) => {
  const machine = await machineWith(client);
  const { url } = await startMirror(
    await releaseFiles('1.0.0'),
    demanding(() => `Basic ${btoa('me:secret')}`),
  );
  writeTree(machine.home, OWN_SETTINGS[client]);
  await expectInstall(machine, ['--base-url', url]);
  expect(readdirSync(machine.home).filter((name) => !name.startsWith('.'))).toEqual([]);
});

test.each(CLIENTS)('with %s, no program gets a password or a token as an argument', async (client) => {
  const machine = await machineWith(client);
  const log = join(machine.home, 'arguments');
  for (const name of [client, 'sed', 'grep', 'tr', 'cut', 'dirname', 'cat'])
    machine.standIn(name, `echo "${name} $*" >>'${log}'; exec '${tools}/${name}' "$@"`);
  let wanted = `Basic ${btoa('me:s3cret')}`;
  const mirror = await startMirror(
    await releaseFiles('1.0.0'),
    demanding(() => wanted),
  );
  await expectInstall(machine, [], { env: { QWEN_INSTALL_BASE_URL: mirror.url.replace('//', '//me:s3cret@') } });
  [wanted, mirror.files] = ['Bearer s3cret', await releaseFiles('1.0.1')];
  await expectInstall(machine, ['--base-url', mirror.url], { env: { QWEN_INSTALL_TOKEN: 's3cret' } });
  expect(readText(log)).toContain(`${client} -`);
  expect(readText(log)).not.toContain('s3cret');
});

test.runIf(CLIENTS.includes('curl') && process.platform === 'linux')(
  'a curl that may not use hidden folders still downloads',
  async () => {
    const machine = await machineWith('curl');
    // As the snap's confinement does, it refuses both names and inherited files.
    machine.standIn(
      'curl',
      `case "$* $(readlink /proc/$$/fd/*)" in */.[!.]*) exit 23 ;; esac; exec '${tools}/curl' "$@"`,
    );
    await expectInstall(machine, ['--base-url', (await startMirror(await releaseFiles('1.0.0'))).url]);
  },
);

test.each([
  ['--base-url', 'http://me:123/secret@127.0.0.1:4/r'],
  ['--archive', 'me:secret@127.0.0.1:4/r'],
])('%s %s is refused, and the password is not shown', async (...args) => {
  const { exitCode, all } = await (await shDriver().machine()).install(args);
  expect([exitCode, all]).toEqual([1, expect.stringMatching(/^Error: (?!.*secret).*$/)]);
});
