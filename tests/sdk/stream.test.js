import { inspect } from 'node:util';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as sdk from '../../cli/sdk/index.ts';
import { serve } from '../support/servers.js';

async function collect(events) {
  const all = [];
  for await (const event of events) all.push(event);
  return all;
}

const envelope = fc.record({
  id: fc.integer({ min: 1 }),
  v: fc.constant(1),
  type: fc.string(),
  data: fc.string({ unit: 'binary' }),
});
const noise = fc.constantFrom('', ': heartbeat\n\n', 'data: junk\n\n', 'data: [1]\n\n', 'retry: 5\n\n');

test('the parser gives the same envelopes for any line ends, noise and cuts', async () => {
  const frames = fc.array(fc.tuple(envelope, noise, fc.boolean()));
  const sizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });
  await fc.assert(
    fc.asyncProperty(frames, fc.constantFrom('\n', '\r\n', '\r'), sizes, async (sent, lineEnd, cuts) => {
      const text = sent.map(([event, before, isMultiLine]) => {
        const lines = JSON.stringify(event, null, isMultiLine ? 1 : 0).split('\n');
        return `${before}id: ${event.id}\n${lines.map((line) => `data: ${line}\n`).join('')}\n`;
      });
      const chunks = [];
      for (let rest = Buffer.from(text.join('').replaceAll('\n', lineEnd)); rest.length > 0; ) {
        chunks.push(rest.subarray(0, cuts[chunks.length % cuts.length]));
        rest = rest.subarray(chunks.at(-1).length);
      }
      expect(await collect(sdk.parseSseStream(ReadableStream.from(chunks)))).toEqual(sent.map(([event]) => event));
    }),
  );
});

test('a frame without end is refused', async () => {
  const megabyte = Buffer.alloc(2 ** 20, 'x');
  const endless = new ReadableStream({ pull: (controller) => controller.enqueue(megabyte) });
  await expect(collect(sdk.parseSseStream(endless))).rejects.toBeInstanceOf(sdk.SseFramingError);
});

test('a stalled answer times out, a page is no event stream, and the token is never shown', async () => {
  const baseUrl = await serve((request, response) =>
    request.url === '/health' ? response.write('{') : response.end('<html>'),
  );
  await expect(new sdk.DaemonClient({ baseUrl, fetchTimeoutMs: 20 }).health()).rejects.toThrow('no answer in 20 ms');
  const client = new sdk.DaemonClient({ baseUrl, token: 'hidden-token' });
  await expect(collect(client.subscribeEvents('a'))).rejects.toThrow('Expected an event stream');
  expect(inspect(client, { depth: 9 })).not.toContain('hidden-token');
});

test('malformed and unknown events only move the cursor, and a death clears what was pending', () => {
  const request = { requestId: 'r', sessionId: 's', toolCall: {}, options: [{ optionId: 'a' }] };
  const events = [
    ['permission_request', request],
    ['model_switched', { sessionId: 's' }],
    ['constructor', {}],
  ].map(([type, data], index) => ({ id: index + 1, v: 1, type, data }));
  expect(events.map(sdk.isKnownDaemonEvent)).toEqual([true, false, false]);
  const state = events.reduce(sdk.reduceDaemonSessionEvent, sdk.createDaemonSessionViewState());
  expect(state).toEqual({ lastEventId: 3, alive: true, pendingPermissions: { r: request } });
  const death = { v: 1, type: 'session_died', data: { sessionId: 's', reason: 'crash' } };
  expect(sdk.reduceDaemonSessionEvent(state, death)).toEqual({ lastEventId: 3, alive: false, pendingPermissions: {} });
  expect(() => sdk.requireWorkspaceCwd({})).toThrow(sdk.DaemonCapabilityMissingError);
});
