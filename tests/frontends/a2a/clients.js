// One interface over both bindings: `ask(method, params, headers)` yields the JSON-RPC responses to one request.
import { randomUUID } from 'node:crypto';
import { EventEmitter, on, once } from 'node:events';
import { parseSseStream } from '@a2a-js/sdk';
import { WebSocket } from 'ws';

export const EXT = 'https://github.com/google-gemini/gemini-cli/blob/main/docs/a2a/developer-profile/v0/spec.md';
const STREAMING = /stream|subscribe|command\/execute/i;

export function httpClient(url, defaults = {}) {
  async function* ask(method, params, headers) {
    const leave = new AbortController();
    const response = await fetch(url, {
      method: 'POST',
      headers: { accept: 'text/event-stream', ...defaults, ...headers },
      body: JSON.stringify({ jsonrpc: '2.0', id: randomUUID(), method, params }),
      signal: leave.signal,
    });
    if (response.headers.get('content-type').includes('json')) return yield await response.json();
    try {
      for await (const { data } of parseSseStream(response)) yield JSON.parse(data);
    } finally {
      leave.abort();
    }
  }
  return { ask };
}

export async function socketClient(url, headers = {}) {
  const socket = new WebSocket(`${url.replace('http', 'ws')}/a2a/websocket`, { headers });
  const byId = new EventEmitter();
  socket.on('message', (data) => {
    const frame = JSON.parse(data);
    byId.emit(String(frame.id), frame);
  });
  await once(socket, 'open');
  async function* ask(method, params, parameters) {
    const id = randomUUID();
    const frames = on(byId, id);
    socket.send(JSON.stringify({ jsonrpc: '2.0', id, method, params, 'a2a-service-parameters': parameters }));
    for await (const [frame] of frames) {
      if (STREAMING.test(method) && frame.result === null) return;
      yield frame;
      if (frame.error || !STREAMING.test(method)) return;
    }
  }
  return { ask, socket };
}

/** The results of a request, or its error in their place. */
export async function resultsOf(frames) {
  const results = [];
  for await (const { result, error } of frames) results.push(error ?? result);
  return results;
}
