import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { EventQueue, QueueEmpty, QueueShutDown } from '../../../cli/frontends/a2a/event-queue.ts';
import { serviceParametersOf } from '../../../cli/frontends/a2a/service-parameters.ts';
import { assertResolvesSafely, webhookUrl } from '../../../cli/frontends/a2a/webhook-address.ts';

const isSettled = (promise) => Promise.race([promise.then(() => true), nextTurn(false)]);

test('a tap misses earlier events, and a full queue makes its producer wait', async () => {
  expect(() => new EventQueue(0)).toThrow('at least 1');
  const queue = new EventQueue(1);
  await queue.enqueueEvent('a');
  const grandchild = queue.tap().tap();
  await expect(grandchild.dequeueEvent(true)).rejects.toThrow(QueueEmpty);
  const second = queue.enqueueEvent('b');
  expect(await isSettled(second)).toBe(false);
  expect(await queue.dequeueEvent()).toBe('a');
  expect([await isSettled(second), await grandchild.dequeueEvent()]).toEqual([true, 'b']);
});

test('a graceful close waits for taskDone, and drops later events', async () => {
  const queue = new EventQueue();
  await queue.enqueueEvent('a');
  const woken = queue
    .tap()
    .dequeueEvent()
    .catch((error) => error);
  const closed = queue.close();
  await queue.enqueueEvent('late');
  expect([queue.isClosed(), await woken]).toEqual([true, expect.any(QueueShutDown)]);
  expect([await queue.dequeueEvent(), await isSettled(closed)]).toEqual(['a', false]);
  queue.taskDone();
  expect([await isSettled(closed), await isSettled(queue.close())]).toEqual([true, true]);
  await expect(queue.dequeueEvent()).rejects.toThrow(QueueShutDown);
});

test('clearing can spare children, and an immediate close empties them and frees the producer', async () => {
  const queue = new EventQueue(1);
  const tap = queue.tap();
  await queue.enqueueEvent('a');
  queue.clearEvents(false);
  expect([queue.backlog, tap.backlog, queue.isClosed()]).toEqual([0, 1, false]);
  queue.clearEvents();
  expect(tap.backlog).toBe(0);
  await queue.enqueueEvent('b');
  const blocked = queue.enqueueEvent('c');
  await queue.close(true);
  expect(await isSettled(blocked)).toBe(true);
  for (const each of [queue, tap]) await expect(each.dequeueEvent()).rejects.toThrow(QueueShutDown);
});

test('events leave in the order that they came, whatever the capacity', () =>
  fc.assert(
    fc.asyncProperty(fc.integer({ min: 1, max: 4 }), fc.array(fc.nat()), async (capacity, events) => {
      const queue = new EventQueue(capacity);
      for (const event of events) queue.enqueueEvent(event);
      const [closed, taken] = [queue.close(), []];
      for await (const event of queue) taken.push(event);
      await closed;
      expect(taken).toEqual(events);
    }),
  ));

test('service parameters are lower-case strings, or are refused', () =>
  fc.assert(
    fc.property(fc.oneof(fc.jsonValue(), fc.dictionary(fc.string(), fc.string())), (given) => {
      const read = serviceParametersOf({ 'a2a-service-parameters': given });
      const entries = Object.entries(read ?? {});
      expect(entries.filter(([key, value]) => /[^!-~]|[A-Z]/.test(key) || typeof value !== 'string')).toEqual([]);
    }),
  ));

// These functions make no request, and the resolver is a stand-in.
test('webhook addresses are refused by scheme, by address and by what a name resolves to', async () => {
  for (const url of ['file:///a', 'http://me:pw@localhost/', 'nonsense']) expect(() => webhookUrl(url)).toThrow('http');
  for (const host of ['169.254.7.7', '0.0.0.0', '224.0.0.9', '[fe80::7]', '[::ffff:169.254.7.7]', '0xa9fe0707'])
    expect(() => webhookUrl(`http://${host}/`)).toThrow('not sent');
  const named = webhookUrl('https://hook.test/');
  await expect(assertResolvesSafely(named, async () => [{ address: '169.254.7.7' }])).rejects.toThrow('not sent');
  await expect(assertResolvesSafely(named, async () => [{ address: '::1' }])).resolves.toBeUndefined();
});
