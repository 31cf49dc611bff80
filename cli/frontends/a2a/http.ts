import { once } from 'node:events';
import { formatSSEEvent, SSE_HEADERS } from '@a2a-js/sdk';
import type { ErrorRequestHandler, Express, Request, Response } from 'express';
import { guardedApp } from '../../host/server/app.ts';
import type { Access } from '../../host/server/guards.ts';
import { HttpError } from '../../host/server/http-error.ts';
import { agentCard, CARD_PATH } from './card.ts';
import { EXTENSION } from './extension.ts';
import { answerRequest, extensionsOf, PARSE_ERROR } from './rpc.ts';
import type { Tasks } from './tasks.ts';

const isLegacy = (request: Request): boolean => !request.get('A2A-Version')?.startsWith('1');

async function answer(tasks: Tasks, request: Request, response: Response): Promise<void> {
  const over = new AbortController();
  const { signal } = over;
  response.on('close', () => over.abort());
  if (extensionsOf(request.headers).includes(EXTENSION))
    response.set(isLegacy(request) ? 'X-A2A-Extensions' : 'A2A-Extensions', EXTENSION);
  const canStream = request.get('Accept')?.includes('text/event-stream') === true;
  const delivery = { parameters: request.headers, defaultVersion: '0.3', canStream, signal };
  const answered = await answerRequest(tasks, request.body, delivery);
  if ('single' in answered) return void response.json(answered.single);
  for await (const frame of answered.stream) {
    if (!response.headersSent) {
      if ('error' in frame) return void response.json(frame);
      response.writeHead(200, SSE_HEADERS);
    }
    if (!response.write(formatSSEEvent(frame))) await once(response, 'drain', { signal }).catch(() => {});
  }
  response.end();
}

const answerBadJson: ErrorRequestHandler = (error, _request, response, next) =>
  error instanceof HttpError && error.status === 400 ? void response.json(PARSE_ERROR) : next(error);

/** The card, and JSON-RPC with streams as Server-Sent Events. */
export function httpBinding(tasks: Tasks, access: Access): Express {
  return guardedApp({ ...access, takesScalars: true }, (app) => {
    app.get(CARD_PATH, (request, response) => {
      const card = agentCard(request.get('Host') ?? access.hostname, access.token !== undefined, isLegacy(request));
      response.vary('A2A-Version').json(card);
    });
    app.post('/', (request, response) => answer(tasks, request, response));
    app.use(answerBadJson);
  });
}
