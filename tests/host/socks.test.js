import { createServer as createHttpsServer } from 'node:https';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { rootCause } from '../../cli/base/errors.ts';
import { Network } from '../../cli/host/network/network.ts';
import { proxyFor, proxySettings } from '../../cli/host/network/proxy.ts';
import { readText, scratchFolder } from '../support/files.js';
import { run } from '../support/processes.js';
import { CLOSED_PORT_URL, listen, serve } from '../support/servers.js';
import { startSocksProxy } from '../support/socks.js';

const PASSWORD = 'se@cr/et#:é%';
const hasOpenSsl = (await run('openssl', ['version'])).exitCode === 0;
const greet = (_, response) => response.end('Hi');

async function get(url, env, { lookup, ...options } = {}) {
  const network = new Network(env, options);
  onTestFinished(() => network.close());
  return (await network.fetchWithLookup(lookup)(url)).text();
}

test.each(['ALL_PROXY', 'all_proxy', 'HTTP_PROXY'])('socks5h in %s leaves the name to the proxy', async (variable) => {
  const proxy = await startSocksProxy({ routeTo: await serve(greet) });
  const lookup = (_name, _options, done) => done(new Error('It was looked up here.'));
  expect(await get('http://site.test/', { [variable]: proxy.url }, { lookup })).toBe('Hi');
  expect(proxy.seen).toEqual(['site.test:80']);
});

test('socks5 looks the name up here, and asks the proxy only about one that is unknown', async () => {
  const proxy = await startSocksProxy({ routeTo: await serve(greet) });
  const found = [
    { address: '::1', family: 6 },
    { address: '127.0.0.9', family: 4 },
  ];
  const lookup = (name, _, done) =>
    name === 'known.test' ? done(null, found) : done(Object.assign(new Error(name), { code: name.toUpperCase() }));
  const env = { ALL_PROXY: proxy.url.replace('socks5h', 'socks5') };
  for (const host of ['known.test', 'enotfound:81', '[::2]']) await get(`http://${host}/`, env, { lookup });
  // A lookup that refuses a name, as the one for webhooks does, is not got round.
  await expect(get('http://refused/', env, { lookup })).rejects.toThrow();
  expect(proxy.seen).toEqual(['127.0.0.9:80', 'enotfound:81', '[::2]:80']);
});

test('a password works escaped or not', async () => {
  const proxy = await startSocksProxy({ user: 'ann', password: PASSWORD, routeTo: await serve(greet) });
  for (const ALL_PROXY of [proxy.url, `socks5h://ann:${PASSWORD}@${new URL(proxy.url).host}`])
    expect(await get('http://site.test/', { ALL_PROXY })).toBe('Hi');
});

test.runIf(hasOpenSsl)('https is checked against the name, with a private authority', async () => {
  const cwd = scratchFolder();
  const args =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=site.test -keyout key.pem -out cert.pem -addext subjectAltName=DNS:site.test';
  await run('openssl', args.split(' '), { cwd, reject: true });
  const server = createHttpsServer({ key: readText(cwd, 'key.pem'), cert: readText(cwd, 'cert.pem') }, greet);
  const proxy = await startSocksProxy({ routeTo: await listen(server) });
  const env = { HTTPS_PROXY: proxy.url, SSL_CERT_FILE: join(cwd, 'cert.pem') };
  expect([await get('https://site.test/', env), proxy.seen[0]]).toEqual(['Hi', 'site.test:443']);
  const codeFor = async (...request) => (await get(...request).catch(rootCause)).code;
  expect(await codeFor('https://site.test/', { HTTPS_PROXY: proxy.url })).toBe('DEPTH_ZERO_SELF_SIGNED_CERT');
  expect(await codeFor('https://other.test/', env)).toBe('ERR_TLS_CERT_ALTNAME_INVALID');
});

test('NO_PROXY holds', async () => {
  const [url, proxy] = [await serve(greet), await startSocksProxy()];
  await get(url, { ALL_PROXY: proxy.url, NO_PROXY: '127.0.0.1' }, { proxiesLoopback: true });
  expect(proxy.seen).toEqual([]);
  await get(url, { ALL_PROXY: proxy.url, NO_PROXY: 'other.test' }, { proxiesLoopback: true });
  expect(proxy.seen).toEqual([new URL(url).host]);
});

test.each([
  ['*', 'https://a.test', true],
  ['b.test, A.test', 'https://a.test', true],
  ['.a.test', 'https://www.a.test', true],
  ['*.a.test', 'https://a.test', true],
  ['a.test:443', 'https://a.test', true],
  ['[::2]', 'http://[::2]:81', true],
  ['a.test:80', 'https://a.test', false],
  ['a.test', 'https://data.test', false],
  [',', 'https://a.test.', false],
])('NO_PROXY=%s exempts %s: %s', (NO_PROXY, url, isExempt) => {
  const settings = proxySettings({ ALL_PROXY: 'socks5h://proxy', NO_PROXY });
  expect(proxyFor(new URL(url), settings) === undefined).toBe(isExempt);
});

const placeOf = (url) => new URL(url).host;
const guarded = async (options) => placeOf((await startSocksProxy({ user: 'ann', password: 'x', ...options })).url);
const talksHttp = () => listen(createServer((socket) => socket.on('error', () => {}).end('HTTP/1.1 400 No\r\n\r\n')));

test.each([
  ['is dead', () => `socks5h://ann:secret@${placeOf(CLOSED_PORT_URL)}`, /cannot be reached.*ECONNREFUSED/],
  ['has another password', async () => `socks5h://ann:secret@${await guarded()}`, /refused the user name and password/],
  ['wants a password', async () => `socks5h://${await guarded()}`, /needs a user name and password/],
  ['talks HTTP', async () => `socks5h://ann:secret@127.0.0.1:${await talksHttp()}`, /Check that it is a SOCKS5 proxy/],
  [
    'cannot reach the host',
    async () => `socks5h://ann:secret@${await guarded({ password: 'secret', routeTo: CLOSED_PORT_URL })}`,
    /could not connect to site.test:80 \(connection refused\)/,
  ],
  ['is SOCKS4', () => 'socks4://ann:se/cret#secret@proxy:1080', /"socks4:\/\/proxy:1080", but only HTTP and SOCKS5/],
  ['has no host', () => 'socks5://ann:secret', /not a proxy's address/],
])('a proxy that %s is explained, with its variable and without its password', async (_, address, message) => {
  const error = await get('http://site.test/', { ALL_PROXY: await address() }).catch((thrown) => thrown);
  expect(rootCause(error).message).toMatch(message);
  expect(rootCause(error).message).toContain('ALL_PROXY');
  expect(inspect(error, { depth: 9 })).not.toContain('secret');
});

test('a silent proxy is given up on', async () => {
  const port = await listen(createServer((socket) => socket.on('error', () => {}).resume()));
  const error = await get('http://site.test/', { ALL_PROXY: `socks5h://127.0.0.1:${port}` }, { stallMs: 50 }).catch(
    rootCause,
  );
  expect(error.message).toMatch(/ALL_PROXY.*timed out/i);
});
