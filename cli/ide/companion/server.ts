import { randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { ReadableStream } from 'node:stream/web';
import type { Server } from '@modelcontextprotocol/sdk/server/index.js';
import { WebStandardStreamableHTTPServerTransport as Transport } from '@modelcontextprotocol/sdk/server/webStandardStreamableHttp.js';
import { messageOf } from '../../base/errors.ts';
import { refusalOf } from '../../host/server/guards.ts';
import { HttpError } from '../../host/server/http-error.ts';

const HOST = '127.0.0.1';
const LARGEST_REQUEST = 64 * 1024 * 1024;
/** How long a client may be without its event stream before it is taken to have been killed. */
const GRACE_MS = 3000;

interface Client {
  readonly server: Server;
  readonly transport: Transport;
  expiry?: NodeJS.Timeout;
}

interface ServerParts {
  /** One for each CLI that connects. */
  readonly openSession: () => Server;
  /** From now on notifications reach this CLI. */
  readonly onListening: (session: Server) => void;
}

async function webRequest(request: IncomingMessage): Promise<Request> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request) {
    size += chunk.length;
    if (size > LARGEST_REQUEST) throw new HttpError(413, 'The request is larger than 64 MB.');
    chunks.push(chunk);
  }
  const { method, headers } = request;
  const body = method === 'POST' ? Buffer.concat(chunks) : undefined;
  return new Request(`http://${HOST}/mcp`, { method, headers: headers as Record<string, string>, body });
}

async function send(answer: Response, response: ServerResponse): Promise<void> {
  response.writeHead(answer.status, Object.fromEntries(answer.headers)).flushHeaders();
  const body = answer.body ? Readable.fromWeb(answer.body as ReadableStream) : Readable.from([]);
  // A client may leave at any time.
  await pipeline(body, response).catch(() => undefined);
}

/** MCP over streamable HTTP on loopback, for those who hold the token. */
export class CompanionServer {
  readonly token = randomBytes(32).toString('hex');
  private readonly clients = new Map<string, Client>();
  private readonly http = createServer((request, response) => {
    this.serve(request, response).catch((error: unknown) => {
      const { status, headers, body } = error instanceof HttpError ? error : new HttpError(500, messageOf(error));
      response.writeHead(status, { ...headers, 'Content-Type': 'application/json' }).end(JSON.stringify(body));
    });
  });

  constructor(private readonly parts: ServerParts) {}

  get sessions(): Server[] {
    return [...this.clients.values()].map(({ server }) => server);
  }

  /** Resolves to the port. */
  async start(): Promise<number> {
    await once(this.http.listen(0, HOST), 'listening');
    return (this.http.address() as AddressInfo).port;
  }

  async stop(): Promise<void> {
    this.http.close();
    this.http.closeAllConnections();
    await Promise.all(this.sessions.map((session) => session.close()));
  }

  private async serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const refusal = refusalOf(request, { hostname: HOST, token: this.token });
    if (refusal) throw refusal;
    if (request.url?.split('?')[0] !== '/mcp') throw new HttpError(404, 'The only endpoint is /mcp.');
    const id = request.headers['mcp-session-id'];
    const client = id === undefined ? await this.newClient() : this.clients.get(String(id));
    if (client === undefined) throw new HttpError(404, 'That session has ended. Initialize another.');
    const answer = await client.transport.handleRequest(await webRequest(request));
    if (request.method !== 'GET' || !answer.ok) return send(answer, response);
    clearTimeout(client.expiry);
    this.parts.onListening(client.server);
    await send(answer, response);
    client.expiry = setTimeout(() => void client.server.close(), GRACE_MS).unref();
  }

  private async newClient(): Promise<Client> {
    const server = this.parts.openSession();
    const transport: Transport = new Transport({
      sessionIdGenerator: randomUUID,
      enableJsonResponse: true,
      maxRequestBodySize: LARGEST_REQUEST,
      onsessioninitialized: (id) => void this.clients.set(id, { server, transport }),
    });
    transport.onclose = () => void this.clients.delete(transport.sessionId ?? '');
    await server.connect(transport);
    return { server, transport };
  }
}
