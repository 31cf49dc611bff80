import { createServer } from 'node:http';
import { printLine } from '../../base/terminal-text.ts';
import { type Access, assertSafeBind, checkedToken } from '../http/guards.ts';
import { listen, stopListening, stopRequested } from '../http/listen.ts';
import { CARD_PATH } from './card.ts';
import type { A2aFlags } from './define.ts';
import { httpBinding } from './http.ts';
import { Tasks } from './tasks.ts';
import { addWebSocketBinding } from './websocket.ts';

function accessOf({ hostname, token: given = process.env.QWEN_SERVER_TOKEN }: A2aFlags): Access {
  const token = checkedToken(given);
  assertSafeBind({ hostname, token }, 'Set QWEN_SERVER_TOKEN, or give --token.');
  return { hostname, token };
}

/** Serves A2A until SIGINT or SIGTERM. */
export async function runA2a(flags: A2aFlags): Promise<void> {
  const access = accessOf(flags);
  const tasks = new Tasks(flags);
  const server = createServer(
    httpBinding(tasks, { ...access, isPublic: ({ url }) => url?.split('?')[0] === CARD_PATH }),
  );
  const closeSockets = addWebSocketBinding(server, tasks, access);
  const stopped = stopRequested();
  printLine(`A2A server listening on ${await listen(server, flags.hostname, flags.port)}`);
  await stopped;
  // First, so that open streams end with `canceled`.
  await tasks.close();
  await Promise.all([stopListening(server), closeSockets()]);
}
