import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';
import { listen } from './servers.js';

const [NO_PASSWORD, PASSWORD, NO_METHOD] = [0, 2, 255];
const [GRANTED, REFUSED] = [0, 5];
const [IPV4, NAME] = [1, 3];

/** Resolves to the next `count` bytes. If the client leaves first, it never resolves. */
async function take(socket, count) {
  for (;;) {
    const bytes = count === 0 ? Buffer.alloc(0) : socket.read(count);
    if (bytes?.length === count) return bytes;
    await new Promise((resolve) => socket.once('readable', resolve));
  }
}

const takeCounted = async (socket) => take(socket, (await take(socket, 1))[0]);

async function admits(client, user, password) {
  await take(client, 1);
  const method = user === undefined ? NO_PASSWORD : PASSWORD;
  const isOffered = (await takeCounted(client)).includes(method);
  client.write(Buffer.from([5, isOffered ? method : NO_METHOD]));
  if (!isOffered || method === NO_PASSWORD) return isOffered;
  await take(client, 1);
  const given = [String(await takeCounted(client)), String(await takeCounted(client))];
  const isRight = given[0] === user && given[1] === password;
  client.write(Buffer.from([1, isRight ? 0 : 1]));
  return isRight;
}

async function takeHost(client) {
  const type = (await take(client, 4))[3];
  if (type === IPV4) return (await take(client, 4)).join('.');
  if (type === NAME) return String(await takeCounted(client));
  return new URL(`http://[${(await take(client, 16)).toString('hex').match(/.{4}/g).join(':')}]`).hostname;
}

/**
 * A SOCKS5 proxy that lasts until the test ends. With `user`, it asks for that name and `password`.
 *
 * It connects only to 127.0.0.1, whatever host it is asked for. `routeTo` is the port there: a number, a URL, or a
 * function from the host and port asked for to either. The default is the port asked for.
 * `url` is `socks5h://…`, with the credentials. `seen` has `host:port` for each connection that it was asked for.
 */
export async function startSocksProxy({ user, password = '', routeTo } = {}) {
  const [seen, clients] = [[], []];
  const answer = (code) => Buffer.from([5, code, 0, IPV4, 0, 0, 0, 0, 0, 0]);
  const server = createServer(async (client) => {
    clients.push(client.on('error', () => {}));
    if (!(await admits(client, user, password))) return client.end();
    const [host, port] = [await takeHost(client), (await take(client, 2)).readUInt16BE()];
    seen.push(`${host}:${port}`);
    const route = (typeof routeTo === 'function' ? routeTo(host, port) : routeTo) ?? port;
    const upstream = connect(Number(route) || Number(new URL(route).port), '127.0.0.1', () => {
      client.write(answer(GRANTED));
      client.pipe(upstream).pipe(client);
    });
    upstream.on('error', () =>
      upstream.bytesRead + upstream.bytesWritten ? client.destroy() : client.end(answer(REFUSED)),
    );
    client.on('close', () => upstream.destroy());
  });
  const port = await listen(server);
  onTestFinished(() => {
    for (const client of clients) client.destroy();
  });
  const credentials = user === undefined ? '' : `${encodeURIComponent(user)}:${encodeURIComponent(password)}@`;
  return { url: `socks5h://${credentials}127.0.0.1:${port}`, seen };
}
