import { once } from 'node:events';
import { request as forward } from 'node:http';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { vi } from 'vitest';
import { PROJECT_ROOT, readText, scratchFolder, sharedFolder, writeTree } from '../../support/files.js';
import { PATIENTLY, run, start } from '../../support/processes.js';
import { serve } from '../../support/servers.js';

export const TOOLS = join(PROJECT_ROOT, 'tests', 'platforms', 'tools');

const isListening = (port) =>
  new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => resolve(socket.destroy() && true)).on('error', () =>
      resolve(false),
    );
  });

/** Below the range that the system hands out, and apart for each worker, so nothing else takes it first. */
let nextPort = 20_000 + Number(process.env.VITEST_POOL_ID) * 500;

async function freePort() {
  const probe = createServer().listen(++nextPort, '127.0.0.1');
  if (!(await once(probe, 'listening').catch(() => false))) return freePort();
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}

async function startServer(port, program, args) {
  const child = start(program, args, { env: { HOME: scratchFolder() } });
  const failed = child.then(({ all }) => Promise.reject(new Error(`${program} ended: ${all}`)));
  await Promise.race([failed, vi.waitUntil(() => isListening(port), PATIENTLY)]);
}

/** A private authority, `ca.pem`, and its certificate for loopback. */
function certificates() {
  return sharedFolder('certificates', async (cwd) => {
    const request = (line) =>
      run('openssl', `req -x509 -newkey rsa:2048 -nodes -days 2 ${line}`.split(' '), { cwd, reject: true });
    await request('-keyout ca.key -out ca.pem -subj /CN=test-authority');
    await request(
      '-keyout server.key -out server.pem -subj /CN=localhost -CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=DNS:localhost,IP:127.0.0.1',
    );
  });
}

/** nginx serving `files` with TLS. Below `/downgrade/` it redirects to its plain port. */
export async function startNginx(files) {
  const [folder, keys, port, plainPort] = [scratchFolder(), await certificates(), await freePort(), await freePort()];
  const root = writeTree(join(folder, 'files'), files);
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${folder};`);
  writeTree(folder, {
    'nginx.conf': `daemon off; master_process off; user root; pid ${folder}/pid; events {}
      http { access_log ${folder}/access.log; ${temporary.join(' ')}
        server { listen 127.0.0.1:${plainPort}; listen 127.0.0.1:${port} ssl; root ${root};
          ssl_certificate ${keys}/server.pem; ssl_certificate_key ${keys}/server.key;
          location ~ ^/downgrade/(.*) { return 302 http://127.0.0.1:${plainPort}/$1; } } }`,
  });
  await startServer(port, '/usr/sbin/nginx', ['-e', 'stderr', '-c', join(folder, 'nginx.conf')]);
  return {
    url: `https://localhost:${port}`,
    plainUrl: `http://localhost:${plainPort}`,
    port,
    root,
    authority: join(keys, 'ca.pem'),
  };
}

/** tinyproxy with a password. Like many company proxies, it allows CONNECT to one port only. */
export async function startProxy(connectPort) {
  const [folder, port] = [scratchFolder(), await freePort()];
  const settings = [
    `Port ${port}`,
    'Listen 127.0.0.1',
    'BasicAuth me s3cret',
    `ConnectPort ${connectPort}`,
    `LogFile "${folder}/log"`,
    'LogLevel Connect',
  ];
  writeTree(folder, { conf: `${settings.join('\n')}\n` });
  await startServer(port, 'tinyproxy', ['-d', '-c', join(folder, 'conf')]);
  return {
    url: `http://me:s3cret@127.0.0.1:${port}`,
    requests: () => readText(folder, 'log').match(/: (GET|CONNECT) \S+/g) ?? [],
  };
}

/** Verdaccio with no uplinks, holding only the one package that ours depends on. `env` lets npm use and publish to it. */
export async function startRegistry() {
  const [folder, port] = [scratchFolder(), await freePort()];
  const url = `http://127.0.0.1:${port}`;
  writeTree(folder, {
    'config.yaml': JSON.stringify({
      storage: './storage',
      max_body_size: '100mb',
      web: { enable: false },
      auth: { htpasswd: { file: './htpasswd' } },
      packages: { '**': { access: '$all', publish: '$authenticated' } },
      log: { type: 'stdout', level: 'error' },
    }),
  });
  const server = join(TOOLS, 'node_modules', '.bin', 'verdaccio');
  await startServer(port, server, ['--config', join(folder, 'config.yaml'), '--listen', `127.0.0.1:${port}`]);
  const account = {
    method: 'PUT',
    headers: { 'content-type': 'application/json' },
    body: '{"name":"releases","password":"s3cret-word"}',
  };
  const { token } = await (await fetch(`${url}/-/user/org.couchdb.user:releases`, account)).json();
  writeTree(folder, { npmrc: `registry=${url}\n//127.0.0.1:${port}/:_authToken=${token}\nupdate-notifier=false\n` });
  const env = { HOME: folder, npm_config_userconfig: join(folder, 'npmrc'), npm_config_registry: url };
  const npm = (...args) => run('npm', args, { env, cwd: folder, reject: true });
  for (const name of ['ripgrep', `ripgrep-linux-${process.arch}`]) {
    await npm('publish', '--ignore-scripts', '--provenance=false', join(PROJECT_ROOT, 'node_modules', '@vscode', name));
  }
  return { url, token, env, npm };
}

/** s3rver with one bucket, which anyone may read. */
export async function startObjectStore(bucket) {
  const port = await freePort();
  const server = join(TOOLS, 'node_modules', 's3rver', 'bin', 's3rver.js');
  const args = ['--directory', scratchFolder(), '--address', '127.0.0.1', '--port', String(port), '--silent'];
  await startServer(port, process.execPath, [server, ...args, '--configure-bucket', bucket]);
  return { url: `http://127.0.0.1:${port}`, accessKey: 'S3RVER', secretKey: 'S3RVER' };
}

function relay(url, { method, headers }, body, response) {
  const onReply = (reply) => reply.pipe(response.writeHead(reply.statusCode, reply.headers));
  forward(url, { method, headers }, onReply).end(body);
}

/** A domain that is bound to one bucket of `store`, as on OSS. `domain.receive(request)` reads each request's body. */
export async function startCustomDomain(store, bucket) {
  const domain = { receive: buffer, mayList: true };
  domain.url = await serve(async (request, response) => {
    const body = await domain.receive(request);
    if (!domain.mayList && request.url.includes('list-type'))
      return response.writeHead(403).end('<Error><Code>AccessDenied</Code></Error>');
    relay(`${store.url}/${bucket}${request.url}`, request, body, response);
  });
  return domain;
}

/**
 * Stands before `registry` with npm's own rules: while `front.isScanning`, a version is held back and cannot be sent
 * again, and a workflow's identity is traded for a token that can only publish. `front.published` has what was sent.
 */
export async function startNpmFront(registry) {
  const front = { isScanning: false, published: [], identityToken: 'workflow-identity' };
  let held;
  front.url = await serve(async (request, response) => {
    const { method, url, headers } = request;
    const body = await buffer(request);
    const answer = (status, json) =>
      response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(json));
    if (url.startsWith('/-/npm/v1/oidc/token/exchange/'))
      return headers.authorization === `Bearer ${front.identityToken}`
        ? answer(201, { token: 'traded' })
        : answer(401, {});
    const sent = method === 'PUT' ? JSON.parse(body) : undefined;
    const isPublish = Object.keys(sent?._attachments ?? {}).length > 0;
    if (isPublish && headers.authorization === 'Bearer traded') headers.authorization = `Bearer ${registry.token}`;
    if (isPublish && held) return answer(409, { error: 'Cannot publish over previously staged version.' });
    if (isPublish) front.published.push({ access: sent.access, tags: sent['dist-tags'] });
    if (isPublish && front.isScanning) {
      held = () =>
        fetch(registry.url + url, {
          method,
          body,
          headers: { authorization: headers.authorization, 'content-type': 'application/json' },
        });
      return answer(200, { ok: true });
    }
    if (held && !front.isScanning) {
      await held();
      held = undefined;
    }
    relay(registry.url + url, request, body, response);
  });
  return front;
}
