import { dirname, join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { shDriver } from '../installers/sh-driver.js';
import { systemTools } from '../installers/unix-account.js';
import { copyOfCheckout } from '../support/checkout.js';
import { readText, scratchFolder, sharedFolder, writeTree } from '../support/files.js';
import { installedOffline } from '../support/installs.js';
import { releaseFiles, startMirror } from '../support/mirror.js';
import { run } from '../support/processes.js';
import { CLOSED_PORT_URL } from '../support/servers.js';
import { powershellDriver } from './powershell-driver.js';
import { startNginx, startProxy, startRegistry } from './support/real-servers.js';

const curl = shDriver({ name: 'sh with curl' });
const wget = shDriver({ name: 'sh with wget', tools: () => systemTools('curl') });
const powershell = powershellDriver({ iex: false });

/** A script, or `qwen update`: both take `--base-url` and the same variables. */
const CLIENTS = [
  ...[curl, wget, powershell].map((driver) => [driver.name, async () => (await driver.machine()).install]),
  [
    'qwen update',
    () =>
      installedOffline('1.0.1').then(
        (machine) => (args, options) => machine.qwen(['update', '--version', '1.0.0', ...args], options),
      ),
  ],
];

describe.each(CLIENTS)('%s', (_, client) => {
  test('nginx with TLS needs its authority, and may not redirect to http', async () => {
    const [attempt, nginx] = [await client(), await startNginx(await releaseFiles())];
    expect((await attempt(['--base-url', nginx.url], {})).all).toMatch(/Error: The certificate .*SSL_CERT_FILE/);
    const downgraded = await attempt(['--base-url', `${nginx.url}/downgrade`], {
      env: { SSL_CERT_FILE: nginx.authority },
    });
    expect(downgraded.all).toMatch(/Error: .*redirects from https to plain http/);
    for (const variable of ['SSL_CERT_FILE', 'CURL_CA_BUNDLE', 'NODE_EXTRA_CA_CERTS']) {
      const { exitCode, all } = await attempt(['--base-url', nginx.url], { env: { [variable]: nginx.authority } });
      expect([exitCode, all.includes('Warning')], all).toEqual([0, false]);
    }
  });

  test('a proxy with a password carries https and http, and no_proxy goes round it', async () => {
    const [attempt, nginx] = [await client(), await startNginx(await releaseFiles())];
    const proxy = await startProxy(nginx.port);
    async function through(url, variables) {
      const before = proxy.requests().length;
      const { exitCode, all } = await attempt(['--base-url', url], {
        env: { SSL_CERT_FILE: nginx.authority, ...variables },
      });
      expect([exitCode, all.includes('s3cret')], all).toEqual([0, false]);
      return proxy.requests().slice(before).at(-1);
    }
    expect(await through(nginx.url, { HTTPS_PROXY: proxy.url })).toBe(`: CONNECT localhost:${nginx.port}`);
    expect(await through(nginx.plainUrl, { HTTP_PROXY: proxy.url })).toContain(`: GET ${nginx.plainUrl}/`);
    expect(
      await through(nginx.url, { https_proxy: CLOSED_PORT_URL, NO_PROXY: 'example.invalid,localhost' }),
    ).toBeUndefined();
  });
});

test.each([curl, powershell])('$name falls back to a real npm and registry', async (driver) => {
  const packed = await sharedFolder('npm-pack', async (folder) =>
    execa('npm', ['pack', '--pack-destination', folder], { cwd: await copyOfCheckout() }),
  );
  const registry = await startRegistry();
  await registry.npm('publish', (await run('sh', ['-c', 'echo "$1"/*.tgz', '', packed])).stdout);
  const [machine, prefix] = [await driver.machine(), scratchFolder()];
  const npmrc = `prefix=${prefix}\nregistry=${CLOSED_PORT_URL}\nupdate-notifier=false\n`;
  writeTree(machine.home, { '.npmrc': npmrc });
  const env = { PATH: `${dirname(process.execPath)}:${machine.env.PATH}` };
  const args = ['--base-url', (await startMirror({})).url, '--registry', registry.url, '--source', 'wiki'];
  const { exitCode, all } = await machine.install(args, { env });
  expect(exitCode, all).toBe(0);
  expect(all).toContain(`The command is ${join(prefix, 'bin', 'qwen')}`);
  expect(readText(machine.home, '.npmrc')).toBe(npmrc);

  const qwen = async (...words) => (await machine.qwen(words, { env, binDir: join(prefix, 'bin') })).all;
  expect(await qwen('update')).toContain('npm install --global @qwen-code/qwen-code@latest');
  expect(await qwen('uninstall')).toContain('npm uninstall --global @qwen-code/qwen-code');
  expect(await qwen('doctor')).toMatch(/\(npm, .*\nok +source +wiki/);
});
