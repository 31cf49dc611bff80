import { once } from 'node:events';
import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';

/** Listens on a free loopback port until the test ends, and resolves to that port. */
export async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.closeAllConnections?.();
    server.close();
  });
  return server.address().port;
}

/** Resolves to the address of an HTTP server. */
export async function serve(handler) {
  return `http://127.0.0.1:${await listen(createServer(handler))}`;
}

/** Refuses connections. A port that was just freed could be taken by another test; this one is below the range. */
export const CLOSED_PORT_URL = 'http://127.0.0.1:4';
