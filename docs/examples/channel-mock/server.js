// A mock chat platform on loopback. POST a message as JSON, and the response is the bot's next message in that chat.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { WebSocketServer } from 'ws';

export async function startMockServer(port = 0) {
  const [replies, waiting] = [[], []];
  const post = (message) => {
    for (const socket of sockets.clients) socket.send(JSON.stringify(message));
  };
  // A web page must not be able to talk to the agent, and only browsers send an origin.
  const isProgram = (request) => request.headers.origin === undefined;
  const server = createServer(async (request, response) => {
    if (!isProgram(request)) return response.writeHead(403).end('Web pages may not post here.\n');
    const body = await json(request).catch(() => undefined);
    if (typeof body?.text !== 'string') return response.writeHead(400).end('Post JSON with a "text".\n');
    if (sockets.clients.size === 0) return response.writeHead(503).end('No channel is connected.\n');
    const { senderId = 'me', senderName = senderId, chatId = senderId } = body;
    waiting.push({ chatId, response });
    post({ ...body, senderId, senderName, chatId });
  });
  const sockets = new WebSocketServer({ server, verifyClient: ({ req }) => isProgram(req) });
  sockets.on('connection', (socket) =>
    socket.on('message', (data) => {
      const reply = JSON.parse(data);
      replies.push(reply);
      const index = waiting.findIndex(({ chatId, response }) => chatId === reply.chatId && !response.destroyed);
      if (index >= 0) waiting.splice(index, 1)[0].response.setHeader('content-type', 'application/json').end(data);
    }),
  );
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const address = `127.0.0.1:${server.address().port}`;
  const close = () => {
    for (const socket of sockets.clients) socket.terminate();
    server.close().closeAllConnections();
  };
  return { url: `http://${address}`, wsUrl: `ws://${address}`, replies, post, close };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const { url, wsUrl } = await startMockServer(Number(process.argv[2] ?? 9200));
  console.log(`Post messages to ${url}. The channel's serverWsUrl is ${wsUrl}.`);
}
