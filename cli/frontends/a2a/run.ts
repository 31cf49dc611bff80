import { createServer } from 'node:http';
import { UserError } from '../../base/errors.ts';
import { printLine } from '../../base/text/terminal.ts';
import { type Access, assertSafeBind, checkedToken } from '../../host/server/guards.ts';
import { listen, stopListening, stopRequested } from '../../host/server/listen.ts';
import type { Flags } from '../../settings/flags.ts';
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

/** Serves A2A until SIGINT or SIGTERM. `agentFlags` came before `a2a`, and hold for every session. */
export async function runA2a(flags: A2aFlags, agentFlags: Flags): Promise<void> {
  if (agentFlags.resume || agentFlags.continue || agentFlags.sessionId || agentFlags.forkSession)
    throw new UserError('With a2a, each context has a session of its own. Leave out the options that choose one.');
  const access = accessOf(flags);
  const tasks = new Tasks(flags, agentFlags);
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
