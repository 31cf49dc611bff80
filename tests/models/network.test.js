import { createServer as createProxy, request as forward } from 'node:http';
import { createServer } from 'node:https';
import { connect as connectSocket } from 'node:net';
import { join } from 'node:path';
import { beforeEach, describe, expect, test } from 'vitest';
import { readText, sharedFolder } from '../support/files.js';
import { run } from '../support/processes.js';
import { CLOSED_PORT_URL, listen, serve } from '../support/servers.js';
import { connect, delta, openNetwork, replyTo, sse, stream } from './support.js';

const REPLY = sse(delta({ content: 'Hi' }, 'stop'));
const hasOpenSsl = (await run('openssl', ['version'])).exitCode === 0;

const answer = (request, response) => request.resume().on('end', () => response.end(REPLY));
const CLIENTS = {
  'a model': async (baseUrl) => (await replyTo('', { network, baseUrl })).text === 'Hi',
  fetch: async (url) => (await (await network.fetch(url)).text()) === REPLY,
};

let network;
beforeEach(() => {
  network = openNetwork();
});

async function privateServer() {
  const names = 'subjectAltName=DNS:model.test,IP:127.0.0.1';
  const args =
    'req -x509 -newkey rsa:2048 -nodes -days 3650 -subj /CN=model.test -keyout key.pem -out cert.pem -addext';
  const folder = await sharedFolder('model-certificate', (cwd) =>
    run('openssl', [...args.split(' '), names], { cwd, reject: true }),
  );
  const port = await listen(
    createServer({ key: readText(folder, 'key.pem'), cert: readText(folder, 'cert.pem') }, answer),
  );
  return { port, authority: join(folder, 'cert.pem') };
}

/** A proxy that takes every host to be `port` on this machine. `seen` is what it was asked for. */
async function proxyTo(port) {
  const seen = [];
  const server = createProxy((request, response) => {
    seen.push(new URL(request.url).host);
    const options = { host: '127.0.0.1', port, method: request.method };
    request.pipe(forward(options, (reply) => reply.pipe(response.writeHead(reply.statusCode, reply.headers))));
  });
  server.on('connect', (request, client) => {
    seen.push(request.url);
    const upstream = connectSocket(port, '127.0.0.1').on('error', () => client.destroy());
    client.on('error', () => upstream.destroy()).write('HTTP/1.1 200 OK\r\n\r\n');
    client.pipe(upstream).pipe(client);
  });
  return { seen, url: `http://127.0.0.1:${await listen(server)}` };
}

describe.each(Object.entries(CLIENTS))('%s', (_, reaches) => {
  test.each(['http_proxy', 'HTTP_PROXY', 'ALL_PROXY'])('goes through %s', async (variable) => {
    const proxy = await proxyTo(new URL(await serve(answer)).port);
    network.useEnvironment({ [variable]: proxy.url });
    expect([await reaches('http://model.test/v1'), proxy.seen]).toEqual([true, ['model.test']]);
  });

  test('never uses a proxy for loopback', async () => {
    network.useEnvironment({ HTTP_PROXY: CLOSED_PORT_URL });
    expect(await reaches(await serve(answer))).toBe(true);
  });

  // This address reaches the test's own server without being known as loopback.
  test.runIf(process.platform === 'linux').each(['no_proxy', 'NO_PROXY'])(
    'goes straight to a host in %s',
    async (variable) => {
      const url = (await serve(answer)).replace('127.0.0.1', '0.0.0.0');
      network.useEnvironment({ HTTP_PROXY: CLOSED_PORT_URL });
      await expect(reaches(url)).rejects.toThrow();
      network.useEnvironment({ HTTP_PROXY: CLOSED_PORT_URL, [variable]: 'other.test,0.0.0.0' });
      expect(await reaches(url)).toBe(true);
    },
  );

  test.runIf(hasOpenSsl).each(['NODE_EXTRA_CA_CERTS', 'SSL_CERT_FILE', 'CURL_CA_BUNDLE'])(
    'trusts the authority in %s',
    async (variable) => {
      const { port, authority } = await privateServer();
      await expect(reaches(`https://127.0.0.1:${port}`)).rejects.toThrow();
      network.useEnvironment({ [variable]: authority });
      expect(await reaches(`https://127.0.0.1:${port}`)).toBe(true);
    },
  );

  test.runIf(hasOpenSsl).each(['https_proxy', 'HTTPS_PROXY'])('trusts it through %s too', async (variable) => {
    const { port, authority } = await privateServer();
    const proxy = await proxyTo(port);
    network.useEnvironment({ [variable]: proxy.url, SSL_CERT_FILE: authority });
    expect([await reaches('https://model.test/v1'), proxy.seen.at(-1)]).toEqual([true, 'model.test:443']);
  });
});

test('a stream that fails behind a proxy is explained', async () => {
  const failing = (_, response) => response.write(sse({ error: { code: 400, message: 'Refused' } }));
  network.useEnvironment({ HTTP_PROXY: (await proxyTo(new URL(await serve(failing)).port)).url });
  await expect(replyTo('', { network, baseUrl: 'http://model.test' })).rejects.toThrow('reported an error: Refused');
});

test('requests that follow each other at once share one connection', async () => {
  const sockets = new Set();
  const step = (exchange) => sockets.add(exchange.request.socket) && stream(delta({ content: 'Hi' }))(exchange);
  const { ask } = await connect([step, step, step]);
  for (let count = 0; count < 3; count++) await ask();
  expect(sockets.size).toBe(1);
});

test('a kept connection that the server has closed is replaced without a retry', async () => {
  const served = new WeakSet();
  const baseUrl = await serve((request, response) => {
    if (served.has(request.socket)) return request.socket.destroy();
    served.add(request.socket);
    answer(request, response);
  });
  for (let step = 0; step < 3; step++) {
    expect((await replyTo('', { network, baseUrl, generation: { maxRetries: 0 } })).text).toBe('Hi');
  }
});

test('a redirect to loopback leaves the proxy', async () => {
  const target = await serve(answer);
  const proxy = await proxyTo(
    new URL(await serve((_, response) => response.writeHead(302, { location: target }).end())).port,
  );
  network.useEnvironment({ HTTP_PROXY: proxy.url });
  expect([await CLIENTS.fetch('http://model.test'), proxy.seen]).toEqual([true, ['model.test']]);
});

test.runIf(hasOpenSsl)('a certificate that nobody vouches for is explained', async () => {
  const baseUrl = `https://127.0.0.1:${(await privateServer()).port}`;
  await expect(replyTo('', { network, baseUrl })).rejects.toThrow(/self.signed certificate.*NODE_EXTRA_CA_CERTS/);
});

test('a bad proxy variable is named', async () => {
  network.useEnvironment({ HTTP_PROXY: 'ftp://proxy' });
  await expect(replyTo('', { network, baseUrl: 'http://model.test' })).rejects.toThrow(
    /^HTTP_PROXY is "ftp:\/\/proxy"/,
  );
});
