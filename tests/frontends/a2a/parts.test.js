import { lookup } from 'node:dns/promises';
import { json } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { promisify } from 'node:util';
import { Message, TaskState } from '@a2a-js/sdk';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { EventQueue, QueueEmpty, QueueShutDown } from '../../../cli/frontends/a2a/event-queue.ts';
import { TaskRecord } from '../../../cli/frontends/a2a/task-record.ts';
import { Tasks } from '../../../cli/frontends/a2a/tasks.ts';
import { checkedLookup, postToWebhook, webhookUrl } from '../../../cli/frontends/a2a/webhook-address.ts';
import { serviceParametersOf } from '../../../cli/frontends/a2a/websocket.ts';
import { Network } from '../../../cli/host/network/network.ts';
import { serve } from '../../support/servers.js';

vi.mock('node:dns/promises', () => ({ lookup: vi.fn() }));
// Timers and caps are tested on a stand-in for the context, so no agent is loaded.
vi.mock('../../../cli/frontends/a2a/context.ts', () => ({}));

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
  const [local, linkLocal] = [
    { address: '::1', family: 6 },
    { address: '169.254.7.7', family: 4 },
  ];
  const resolve = promisify(checkedLookup);
  lookup.mockResolvedValue([local, linkLocal]);
  for (const all of [true, false]) await expect(resolve('hook.test', { all })).rejects.toThrow('not sent');
  lookup.mockResolvedValue([local]);
  expect([await resolve('hook.test', { all: true }), await resolve('hook.test', {})]).toEqual([[local], '::1']);
});

test('a delivery connects by the checked lookup alone, and follows no redirect', async () => {
  const paths = [];
  const origin = await serve((request, response) => {
    paths.push(request.url);
    response.writeHead(307, { location: '/elsewhere' }).end();
  });
  // The system could resolve this name too, so only a connection that asks the stand-in fails.
  const url = origin.replace('127.0.0.1', 'localhost');
  lookup.mockReset().mockRejectedValueOnce(new Error('No answer'));
  await expect(postToWebhook(new Network({}), url, {})).rejects.toMatchObject({ cause: { message: 'No answer' } });
  lookup.mockResolvedValueOnce([{ address: '127.0.0.1', family: 4 }]);
  expect((await postToWebhook(new Network({}), url, {})).status).toBe(307);
  expect([paths, lookup.mock.calls.length]).toEqual([['/'], 2]);
});

test('behind a proxy, a name is checked beforehand, and passes if only the proxy knows it', async () => {
  const asked = [];
  const network = new Network({
    http_proxy: await serve((request, response) => asked.push(request.url) && response.end()),
  });
  onTestFinished(() => network.close());
  lookup.mockReset().mockResolvedValueOnce([{ address: '169.254.7.7', family: 4 }]);
  await expect(postToWebhook(network, 'http://refused.test/', {})).rejects.toThrow('not sent');
  lookup.mockRejectedValueOnce(new Error('No answer'));
  await postToWebhook(network, 'http://hook.test/', {});
  expect(asked).toEqual(['http://hook.test/']);
});

const MINUTE = 60_000;

/** Tasks on a false clock. A stand-in session asks for approval at the prompt "ask", and ends any other turn at once. */
function tasksOnFalseClock(limits = { maxFinishedTasks: 1000, maxIdleSessions: 32 }) {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => vi.useRealTimers());
  const tasks = new Tasks(limits, {});
  const request = { requestId: 'r', call: { id: 'c', name: 'tool', input: {} }, reason: {}, choices: [] };
  function contextNamed(id) {
    let emit;
    let promptId;
    const session = {
      state: () => ({ model: { id: 'stand-in' }, mcpServers: [] }),
      subscribe(listener) {
        emit = listener;
        return () => {};
      },
      async send({ type, id, text }) {
        promptId = id ?? promptId;
        if (text === 'ask') emit({ type: 'approval_requested', ...request });
        else
          emit({
            type: 'turn_ended',
            promptId,
            reason: type === 'interrupt' ? 'interrupted' : 'done',
            answer: 'Done.',
          });
      },
    };
    return { id, session: async () => session, closeSession: vi.fn() };
  }
  const start = (context, text, earlier) =>
    tasks.start(context, { message: Message.fromJSON({}), prompt: { text } }, earlier);
  async function run(...turn) {
    const task = start(...turn);
    for await (const _ of task.record.follow(new AbortController().signal));
    await nextTurn();
    return task;
  }
  return { tasks, contextNamed, start, run };
}

test('a session is closed after 30 idle minutes, and a confirmation waits for 24 hours', async () => {
  const { contextNamed, run } = tasksOnFalseClock();
  const context = contextNamed('a');
  const task = await run(context, 'hi');
  await vi.advanceTimersByTimeAsync(30 * MINUTE - 1);
  await run(context, 'ask', task);
  await vi.advanceTimersByTimeAsync(24 * 60 * MINUTE - 1);
  expect(task.record.state).toBe(TaskState.TASK_STATE_INPUT_REQUIRED);
  await vi.advanceTimersByTimeAsync(1);
  expect(task.record.state).toBe(TaskState.TASK_STATE_CANCELED);
  await vi.advanceTimersByTimeAsync(30 * MINUTE - 1);
  expect(context.closeSession).not.toHaveBeenCalled();
  await vi.advanceTimersByTimeAsync(1);
  expect(context.closeSession).toHaveBeenCalledOnce();
});

test('the oldest finished task and idle session go first, and waiting ones stay, up to 256', async () => {
  const { tasks, contextNamed, start, run } = tasksOnFalseClock({ maxFinishedTasks: 3, maxIdleSessions: 2 });
  const contexts = ['waiting', 'a', 'b', 'c', 'd'].map(contextNamed);
  for (const context of contexts) await run(context, context.id === 'waiting' ? 'ask' : 'hi');
  expect(tasks.all().map(({ context }) => context.id)).toEqual(['waiting', 'b', 'c', 'd']);
  expect(contexts.flatMap(({ id, closeSession }) => (closeSession.mock.calls.length > 0 ? id : []))).toEqual([
    'a',
    'b',
  ]);
  expect(() => start(contexts[0], 'hi')).toThrow('busy');
  for (let open = 1; open < 256; open++) start(contextNamed(String(open)), 'ask');
  expect(() => start(contextNamed('late'), 'hi')).toThrow('256 tasks are open');
});

test('a webhook that does not answer is given up after 5 s, and still gets the final state', async () => {
  const { contextNamed, start } = tasksOnFalseClock();
  const warnings = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onTestFinished(() => warnings.mockRestore());
  const arrivals = new EventQueue();
  const url = await serve(async (request) => arrivals.enqueueEvent((await json(request)).status.state));
  const task = start(contextNamed('a'), 'hi');
  task.webhooks.add({ config: { url }, isLegacy: true }, task.record.id);
  expect(await arrivals.dequeueEvent()).toBe('working');
  await vi.advanceTimersByTimeAsync(5000);
  expect([await arrivals.dequeueEvent(), task.record.state]).toEqual(['completed', TaskState.TASK_STATE_COMPLETED]);
  expect(warnings.mock.calls).toEqual([[expect.stringContaining('no answer in 5 s')]]);
});

test('a task keeps 1000 messages, and drops a subscriber that is 20,000 events behind', async () => {
  const record = new TaskRecord('context');
  const [kept, dropped] = [1, 2].map(() => record.follow(new AbortController().signal));
  for (let index = 0; index < 1001; index++) record.updateCall({ tool_call_id: String(index) });
  for (let index = 1001; index < 20_000; index++) record.changeState(TaskState.TASK_STATE_WORKING);
  expect(record.snapshot(5000).history).toHaveLength(1000);
  await kept.next();
  record.addText('One more.');
  expect((await kept.next()).done).toBe(false);
  await expect(dropped.next()).rejects.toThrow('too far behind');
});
