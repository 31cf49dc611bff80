import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { connect } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { expect, test } from 'vitest';
import { assetsOf } from '../support/builds.js';
import { scratchFolder, sharedFolder, writeTree } from '../support/files.js';
import { sendFile, startMirror, withList } from '../support/mirror.js';
import { run } from '../support/processes.js';
import { CLOSED_PORT_URL, listen } from '../support/servers.js';
import { startSocksProxy } from '../support/socks.js';
import { powershellDriver } from './powershell-driver.js';

// To be refused as corrupt, this archive must first have been downloaded and verified.
const FILES = withList({ [assetsOf().archive]: 'archive' });
const DOWNLOADED = /^Error: .* is corrupt/m;
const UNTRUSTED = /^Error: The certificate of .* is not trusted/m;

const sendRelease = (request, response) => sendFile(request, response, FILES[request.url.replace(/.*\//, '')]);
const redirectTo = (url) => (request, response) => response.writeHead(302, { location: url + request.url }).end();

async function printedBy(url, env) {
  const machine = await powershellDriver().machine();
  return (await machine.install(['--base-url', url], { env })).all;
}

/** `ours` and `namesake` are authorities with one name and serial number. `ours` signed both servers' certificates. */
const certificates = () =>
  sharedFolder('powershell-certificates', async (cwd) => {
    const make = (name, subject, options = '') => {
      const line = `req -x509 -newkey rsa:2048 -nodes -subj /CN=${subject} -keyout ${name}.key -out ${name}.pem ${options}`;
      return run('openssl', line.trim().split(' '), { cwd, reject: true });
    };
    const signed = '-CA ours.pem -CAkey ours.key -addext basicConstraints=CA:FALSE -addext subjectAltName=';
    for (const name of ['ours', 'namesake']) await make(name, 'Authority', '-set_serial 1');
    await make('server', 'server', `${signed}IP:127.0.0.1`);
    await make('misnamed', 'misnamed', `${signed}DNS:other.invalid`);
  });
const pem = async (name) => join(await certificates(), `${name}.pem`);

async function serveTls(handler, name = 'server') {
  const folder = await certificates();
  const read = (file) => readFileSync(join(folder, file));
  const settings = { key: read(`${name}.key`), cert: read(`${name}.pem`) + read('ours.pem') };
  return `https://127.0.0.1:${await listen(createTlsServer(settings, handler))}`;
}

/** Wants a password. It answers plain requests itself, and tunnels to loopback alone. */
async function startProxy() {
  const passed = [];
  const admits = ({ headers, method }) =>
    headers['proxy-authorization'] === `Basic ${btoa('me:p@ss')}` && passed.push(method);
  const server = createServer((request, response) =>
    admits(request) ? sendRelease(request, response) : response.writeHead(407, { 'proxy-authenticate': 'Basic' }).end(),
  );
  server.on('connect', (request, socket) => {
    if (!admits(request))
      return socket.end('HTTP/1.1 407 No\r\nProxy-Authenticate: Basic\r\nConnection: close\r\n\r\n');
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    pipeline(socket, connect(Number(request.url.split(':')[1]), '127.0.0.1'), socket, () => {});
  });
  return { passed, url: `http://me:p%40ss@127.0.0.1:${await listen(server)}` };
}

test.each(['SSL_CERT_FILE', 'CURL_CA_BUNDLE', 'NODE_EXTRA_CA_CERTS'])('an authority in %s is trusted', async (name) => {
  const bundle = readFileSync(await pem('misnamed')) + readFileSync(await pem('ours'));
  const env = { [name]: join(scratchFolder({ bundle }), 'bundle') };
  expect(await printedBy(await serveTls(sendRelease), env)).toMatch(DOWNLOADED);
});

test("an unknown authority, a trusted one's namesake and another host's certificate are refused", async () => {
  const [url, misnamed] = [await serveTls(sendRelease), await serveTls(sendRelease, 'misnamed')];
  expect(await printedBy(url)).toMatch(UNTRUSTED);
  expect(await printedBy(url, { NODE_EXTRA_CA_CERTS: await pem('namesake') })).toMatch(UNTRUSTED);
  expect(await printedBy(misnamed, { NODE_EXTRA_CA_CERTS: await pem('ours') })).toMatch(UNTRUSTED);
});

test('a redirect from https to http is not followed', async () => {
  const plain = await startMirror(FILES);
  const printed = await printedBy(await serveTls(redirectTo(plain.url)), { CURL_CA_BUNDLE: await pem('ours') });
  expect(printed).toMatch(/^Error: .*redirects from https to plain http/m);
  expect(plain.requests).toEqual([]);
});

test('a password does not follow a redirect to another server, and a loop of redirects ends', async () => {
  const other = await startMirror(FILES);
  const first = await startMirror({}, ({ request, response }) => redirectTo(other.url)(request, response));
  expect(await printedBy(first.url.replace('//', '//me:p%40ss@'))).toMatch(DOWNLOADED);
  const passwordsAt = ({ requests }) => [...new Set(requests.map(({ headers }) => headers.authorization))];
  expect([passwordsAt(first), passwordsAt(other)]).toEqual([[`Basic ${btoa('me:p@ss')}`], [undefined]]);

  const loop = await startMirror({}, ({ request, response }) => redirectTo('')(request, response));
  expect(await printedBy(loop.url)).toMatch(/^Error: Cannot download .*redirects/m);
});

test.each(['http_proxy', 'HTTP_PROXY', 'all_proxy'])('%s carries plain requests, with its password', async (name) => {
  expect(await printedBy(CLOSED_PORT_URL, { [name]: (await startProxy()).url })).toMatch(DOWNLOADED);
});

test.each(['https_proxy', 'HTTPS_PROXY', 'ALL_PROXY'])('%s tunnels https, with its password', async (name) => {
  const proxy = await startProxy();
  const env = { [name]: proxy.url.replace('http://', ''), NODE_EXTRA_CA_CERTS: await pem('ours') };
  expect(await printedBy(await serveTls(sendRelease), env)).toMatch(DOWNLOADED);
  expect(proxy.passed).toContain('CONNECT');
});

test.each([
  [{ no_proxy: 'other.invalid, 127.0.0.1' }, DOWNLOADED],
  [{ NO_PROXY: '*' }, DOWNLOADED],
  [{ no_proxy: '27.0.0.1' }, /^Error: Cannot download/m],
])('%j decides whether a dead proxy is passed by', async (env, message) => {
  expect(await printedBy((await startMirror(FILES)).url, { http_proxy: CLOSED_PORT_URL, ...env })).toMatch(message);
});

test.each([
  ['socks5', {}],
  ['socks5h', { user: 'me', password: 'p@ss/#' }],
])('ALL_PROXY=%s:// with %j carries the download', async (scheme, login) => {
  const proxy = await startSocksProxy({ ...login, routeTo: (await startMirror(FILES)).url });
  expect(await printedBy(CLOSED_PORT_URL, { ALL_PROXY: proxy.url.replace('socks5h', scheme) })).toMatch(DOWNLOADED);
});

test('Windows PowerShell says that it cannot use a SOCKS proxy, and does not go around it', async () => {
  const machine = await powershellDriver({ iex: true, before: "$PSVersionTable.Remove('PSEdition')" }).machine();
  const [mirror, proxy] = [await startMirror(FILES), await startSocksProxy()];
  const { all } = await machine.install(['--base-url', mirror.url], { env: { ALL_PROXY: proxy.url } });
  expect(all).toMatch(/^Error: Windows PowerShell cannot use a SOCKS proxy\. Use install-qwen\.bat/m);
  expect([mirror.requests, proxy.seen]).toEqual([[], []]);
});

test("_netrc is read with its quotes, and its default entry and other hosts' are not sent", async () => {
  const [machine, mirror] = [await powershellDriver().machine(), await startMirror(FILES)];
  const others = '# machine 127.0.0.1 password old\nmachine other.test login no password no\n';
  const sentWith = async (ours) => {
    writeTree(machine.home, { _netrc: `${others}${ours}default login any password any\n` });
    await machine.install(['--base-url', mirror.url]);
    return mirror.requests.at(-1).headers.authorization;
  };
  expect(await sentWith('')).toBeUndefined();
  expect(await sentWith('machine 127.0.0.1 login default password "a \\"b"\n')).toBe(`Basic ${btoa('default:a "b')}`);
});
