import { once } from 'node:events';
import { cpSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { createServer } from 'node:tls';
import { describe, expect, onTestFinished, test } from 'vitest';
import { archiveOf, assetsOf } from '../support/builds.js';
import { PROJECT_ROOT, readText, scratchFolder, writeTree } from '../support/files.js';
import { startMirror } from '../support/mirror.js';
import { run, start } from '../support/processes.js';
import { call, scriptedModel } from '../support/scripted-model.js';
import { privateNamespace } from './support/namespace.js';
import { bareRoot, linuxCut } from './support/roots.js';

const NODE = '/root/.local/lib/qwen-code/node/bin/node';

/** Answers every question for an IPv4 address with 127.0.0.1, and any other with nothing. */
const NAME_SERVER = `
  const server = require('dgram').createSocket('udp4').on('message', (query, { port, address }) => {
    const reply = query.subarray(0, query.indexOf(0, 12) + 5), isIpv4 = reply.at(-3) === 1;
    reply.write(isIpv4 ? '81800001000100000000' : '81800001000000000000', 2, 'hex');
    server.send([reply, Buffer.from(isIpv4 ? 'c00c000100010000003c00047f000001' : '', 'hex')], port, address);
  });
  server.bind(53, '127.0.0.1', () => console.log('up'));`;

async function installedIn(library) {
  const root = await bareRoot(library);
  await root.attach(await linuxCut('1.0.0'), '/media/first');
  await root.sh('! command -v node && sh /media/first/install-qwen.sh --archive /media/first');
  expect(JSON.parse(await root.sh('cat /root/.local/lib/qwen-code/manifest.json')).target).toBe('linux-x64-portable');
  return root;
}

/** Puts TLS before the model, with a certificate for *.corp.test in the root's /etc/corp.pem. Resolves to the port. */
async function serveWithTls(root, model) {
  const cwd = scratchFolder();
  const request =
    'req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=corp -addext subjectAltName=DNS:*.corp.test';
  await run('openssl', request.split(' '), { cwd, reject: true });
  const [key, cert] = [readText(cwd, 'key'), readText(cwd, 'cert')];
  const server = createServer({ key, cert }, (from) => {
    const to = connect(new URL(model.url).port, '127.0.0.1');
    from
      .on('error', () => to.destroy())
      .pipe(to.on('error', () => from.destroy()))
      .pipe(from);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close());
  writeTree(root.path, { 'etc/corp.pem': cert });
  await root.namespace.expose(`https://127.0.0.1:${server.address().port}`);
  return server.address().port;
}

describe.each(['musl', 'glibc 2.17'])('with busybox and %s, no Node and no network', (library) => {
  test("one folder installs and runs the demo's task, and then it updates and rolls back", async () => {
    const root = await installedIn(library);
    cpSync(join(PROJECT_ROOT, 'packaging/demo'), join(root.path, 'demo'), { recursive: true });
    await root.sh(`! ${NODE} /demo/project/test/statistics.js`);
    const task = 'qwen --yolo --replay ../scripted-conversation.jsonl --output-format stream-json -p "Fix the test"';
    expect(await root.sh(`cd /demo/project && ${task}`)).toMatch(/statistics\.js.{0,20}export function median/);
    await root.sh(`${NODE} /demo/project/test/statistics.js`);
    expect(
      await root.sh('/root/.local/lib/qwen-code/lib/ripgrep/rg -c "function median" /demo/project/src/statistics.js'),
    ).toBe('1');

    await root.attach(await linuxCut('1.0.1'), '/media/second');
    await root.sh('qwen update --archive /media/second');
    expect(await root.sh('qwen --version')).toBe('1.0.1');
    expect(await root.sh('qwen doctor || true')).toMatch(/ok +install +qwen 1\.0\.1.*\nok +files/);
    await root.sh('qwen rollback');
    expect(await root.sh('qwen --version')).toBe('1.0.0');
    await root.sh('qwen uninstall --yes && test ! -e /root/.local/lib/qwen-code');
  });

  test('names are found in /etc/hosts and by DNS, TLS is checked, and the daemon answers', async () => {
    const root = await installedIn(library);
    const model = await scriptedModel(['By hosts.', 'By DNS.', 'By the daemon.']);
    const port = await serveWithTls(root, model);
    const at = (host) => ({
      ...model.env,
      OPENAI_BASE_URL: `https://${host}.corp.test:${port}/v1`,
      NODE_EXTRA_CA_CERTS: '/etc/corp.pem',
    });
    writeTree(root.path, {
      'etc/hosts': '127.0.0.1 localhost listed.corp.test\n',
      'etc/resolv.conf': 'nameserver 127.0.0.1\n',
      'etc/nsswitch.conf':
        'passwd: compat sss\nhosts: myhostname mdns4_minimal [NOTFOUND=return] nis db files resolve [!UNAVAIL=return] dns\n',
    });
    expect(await root.sh('! qwen -p hi', { ...at('listed'), NODE_EXTRA_CA_CERTS: '' })).toMatch(/certificate/i);
    expect(await root.sh('qwen -p hi', at('listed'))).toBe('By hosts.');
    const [enter, ...enterArgs] = root.namespace.enter;
    await once(start(enter, [...enterArgs, process.execPath, '-e', NAME_SERVER]).stdout, 'data');
    expect(await root.sh('qwen -p hi', at('unlisted'))).toBe('By DNS.');

    const daemon = root.start('cd /root && exec qwen serve --port 0', at('listed'));
    const [url] = /http:\S+/.exec(await once(daemon.stdout, 'data'));
    async function post(path, body) {
      const args = ['-sS', '--json', JSON.stringify(body), url + path];
      return JSON.parse((await root.namespace.run('curl', args, { reject: true })).stdout);
    }
    const { sessionId } = await post('/session', {});
    const answer = await post(`/session/${sessionId}/prompt`, { prompt: [{ type: 'text', text: 'hi' }] });
    expect([answer, model.requests.length]).toEqual([{ stopReason: 'end_turn' }, 3]);
    daemon.kill();
    await daemon;
  });
});

test('an update from a mirror reuses Node and the private libraries', async () => {
  const [root, folder] = [await installedIn('musl'), await linuxCut('1.0.1')];
  const { manifest, update } = assetsOf('linux-x64-portable');
  const files = ['SHA256SUMS', manifest, update].map((name) => [name, readFileSync(join(folder, name))]);
  const mirror = await startMirror(Object.fromEntries(files));
  await root.namespace.expose(mirror.url);
  await root.sh(`qwen update --base-url ${mirror.url}`);
  expect(await root.sh('qwen --version')).toBe('1.0.1');
});

test("the user's loader variables do not break it, and their commands get those and no others", async () => {
  const root = await installedIn('glibc 2.17');
  const model = await scriptedModel([
    call('run_shell_command', { command: 'env >/tmp/env; LD_TRACE_LOADED_OBJECTS=1 getent >/tmp/libraries' }),
    'Done.',
  ]);
  await root.namespace.expose(model.url);
  // Beside the private loader, this system's C library would stop Node at once.
  const loaderVariables = { LD_PRELOAD: '/lib64/libc-2.17.so', LD_LIBRARY_PATH: '/lib64' };
  await root.sh('cd /tmp && qwen --yolo -p Go', { ...model.env, ...loaderVariables });
  expect(
    root
      .read('tmp/env')
      .match(/^\w*LD_.*/gm)
      .sort(),
  ).toEqual(['LD_LIBRARY_PATH=/lib64', 'LD_PRELOAD=/lib64/libc-2.17.so']);
  expect(root.read('tmp/libraries')).toContain('/lib64/libc');
  expect(root.read('tmp/libraries')).not.toContain('qwen-code');
});

test("linux-arm64-portable starts under qemu, with none of the system's arm64 libraries", async () => {
  const [cwd, source] = [scratchFolder(), join(import.meta.dirname, 'support', 'run-arm64.c')];
  await run('gcc', ['-shared', '-fPIC', '-o', 'run-arm64.so', source], { cwd, reject: true });
  await run('tar', ['-xf', await archiveOf('1.0.0', 'linux-arm64-portable')], { cwd, reject: true });
  const namespace = await privateNamespace({ offline: true });
  await namespace.mount('-t', 'tmpfs', 'tmpfs', '/usr/aarch64-linux-gnu');
  const env = { HOME: cwd, LD_PRELOAD: join(cwd, 'run-arm64.so') };
  const line = 'qwen-code/bin/qwen --version && qwen-code/lib/ripgrep/rg -c MIT qwen-code/package.json';
  expect((await namespace.run('sh', ['-c', line], { cwd, env })).all).toBe('1.0.0\n1');
});

test('a folder that the loader cannot use is named', async () => {
  const cwd = join(scratchFolder({ 'a:b/empty': '' }), 'a:b');
  await run('tar', ['-xf', await archiveOf('1.0.0', 'linux-x64-portable')], { cwd, reject: true });
  const { exitCode, stderr } = await run(join(cwd, 'qwen-code/bin/qwen'), ['--version']);
  expect([exitCode, stderr]).toEqual([1, expect.stringMatching(/cannot use .*a:b.*Install in another folder/)]);
});
