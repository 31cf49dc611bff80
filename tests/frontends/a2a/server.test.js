import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { SendMessageRequest, TaskState } from '@a2a-js/sdk';
import { ClientFactory } from '@a2a-js/sdk/client';
import { expect, test } from 'vitest';
import { runAgent } from '../../support/agent.js';
import { scratchFolder } from '../../support/files.js';
import { call } from '../../support/scripted-model.js';
import { EXT, socketClient } from './clients.js';
import { callsOf, choose, connect, outline, startServer, textOf } from './server.js';

test('the official client starts from the card, and completes a task that needs a confirmation', async () => {
  const steps = [call('write_file', { file_path: 'a.txt', content: 'hi\n' }), 'Wrote.'];
  const { url, settings, project } = await startServer({ steps });
  const client = await new ClientFactory().createFromUrl(url);
  const request = (fields) =>
    SendMessageRequest.fromJSON({ message: { messageId: 'm', role: 'ROLE_USER', ...fields } });
  const events = [];
  for await (const { payload } of client.sendMessageStream(
    request({ parts: [{ text: 'Write.' }], metadata: settings }),
  ))
    events.push(payload.value);
  expect(events.at(-1).status.state).toBe(TaskState.TASK_STATE_INPUT_REQUIRED);
  const { tool_call_id } = events.at(-2).status.message.parts[0].content.value;
  const parts = [{ data: { tool_call_id, selected_option_id: 'proceed_once' } }];
  const task = await client.sendMessage(request({ taskId: events[0].id, parts }));
  expect(task.status.state).toBe(TaskState.TASK_STATE_COMPLETED);
  expect(readFileSync(join(project, 'a.txt'), 'utf8')).toBe('hi\n');
});

test('a token guards all but the card, and bad frames get their codes', async () => {
  const { url, child } = await startServer({ env: { QWEN_SERVER_TOKEN: 'sesame' } });
  const cardUrl = `${url}/.well-known/agent-card.json`;
  expect(await (await fetch(cardUrl)).json()).toMatchObject({
    url: `${url}/`,
    capabilities: { extensions: [{ uri: EXT, required: true }] },
    securitySchemes: { bearer: { scheme: 'bearer' } },
    supportedInterfaces: [
      { protocolBinding: 'JSONRPC', protocolVersion: '1.0' },
      { protocolBinding: 'JSONRPC', protocolVersion: '0.3' },
      { protocolBinding: 'urn:qwen-code:a2a:binding:websocket:v1', url: `${url.replace('http', 'ws')}/a2a/websocket` },
    ],
  });
  const headers = { authorization: 'Bearer sesame' };
  const tooLarge = ' '.repeat(10 * 1024 * 1024 + 1);
  const refused = await fetch(url, { method: 'POST', body: '{}' });
  expect([refused.status, refused.headers.get('www-authenticate')]).toEqual([401, 'Bearer']);
  expect((await (await fetch(url, { method: 'POST', headers, body: '{' })).json()).error.code).toBe(-32700);
  expect((await fetch(url, { method: 'POST', headers, body: tooLarge })).status).toBe(413);
  expect((await fetch(cardUrl, { headers: { origin: 'http://localhost' } })).status).toBe(403);
  await expect(socketClient(url)).rejects.toThrow('401');
  await expect(socketClient(url, { ...headers, origin: 'http://localhost' })).rejects.toThrow('403');
  await expect(socketClient(url, { ...headers, host: 'other.test' })).rejects.toThrow('403');

  const { socket } = await socketClient(url, headers);
  const getTask = (parameters) =>
    JSON.stringify({
      jsonrpc: '2.0',
      id: 1,
      method: 'GetTask',
      params: { id: 't' },
      'a2a-service-parameters': parameters,
    });
  for (const [frame, code] of [
    ['{', -32700],
    [getTask(), -32001],
    [getTask({ 'a2a-VERSION': '0.3' }), -32601],
    [getTask({ note: 'x'.repeat(8192) }), -32600],
  ]) {
    socket.send(frame);
    expect(JSON.parse((await once(socket, 'message'))[0]).error.code).toBe(code);
  }
  for (const [frame, code] of [
    [Buffer.from('{}'), 1003],
    [tooLarge, 1009],
  ]) {
    const other = (await socketClient(url, headers)).socket;
    other.send(frame);
    expect((await once(other, 'close'))[0]).toBe(code);
  }
  child.kill();
  expect((await once(socket, 'close'))[0]).toBe(1001);
  expect((await child).exitCode).toBe(0);
});

test('it does not start beyond loopback without a token', async () => {
  const { exitCode, stderr } = await runAgent({ args: ['a2a', '--port', '0', '--hostname', '127.0.0.2'] });
  expect([exitCode, stderr]).toEqual([1, expect.stringContaining('QWEN_SERVER_TOKEN')]);
});

test('streams on one socket keep their order, and old tasks and sessions are evicted', async () => {
  const echo = ({ body }) =>
    `Heard ${JSON.stringify(body.messages)
      .match(/word-\d/g)
      .join(' ')}`;
  const args = ['--max-finished-tasks', '2', '--max-idle-sessions', '0'];
  const { say, one } = await connect(await startServer({ args, steps: Array(4).fill(echo) }), 'WebSocket');
  const streams = await Promise.all([say('word-1'), say('word-2')]);
  expect(streams.map(outline)).toEqual(Array(2).fill('submitted working TEXT_CONTENT completed'));
  expect(streams.map(textOf)).toEqual(['Heard word-1', 'Heard word-2']);
  // Its session was closed, and comes back with the prompt and the answer.
  expect(textOf(await say('word-3', streams[0][0]))).toBe('Heard word-1 word-1 word-3');
  await say('word-4');
  expect(await one('tasks/get', { id: streams[1][0].id })).toMatchObject({ code: -32001 });
  expect(await one('tasks/get', { id: streams[0][0].id })).toMatchObject({ status: { state: 'completed' } });
});

test('a call that is still unanswered returns the task to input-required', async () => {
  const outside = scratchFolder({ a: 'first', b: 'second' });
  const reads = ['a', 'b'].map((name) => call('read_file', { file_path: join(outside, name) }));
  const { say, one } = await connect(await startServer({ steps: [reads, 'Read.'] }));
  const [task] = await say('Read.');
  async function allowOne() {
    const { tool_call_id } = (await one('tasks/get', { id: task.id })).status.message.parts[0].data;
    const events = await say({ tool_call_id, selected_option_id: 'proceed_once' }, task);
    return [callsOf(events).filter(({ status }) => status === 'SUCCEEDED').length, events.at(-1).status.state];
  }
  expect(await allowOne()).toEqual([1, 'input-required']);
  expect(await allowOne()).toEqual([1, 'completed']);
});

test('a lasting approval, an answered question, and a cancel during a command', async () => {
  const write = (file_path) => call('write_file', { file_path, content: 'hi' });
  const question = { question: 'Which?', header: 'Pick', options: [{ label: 'Red' }, { label: 'Blue' }] };
  const shell = call('run_shell_command', { command: 'touch c; echo begun; sleep 600' });
  const steps = [write('a'), write('a'), call('ask_user_question', { questions: [question] }), shell];
  const server = await startServer({ steps });
  const { say, ask, one, message } = await connect(server);
  const asked = await say('Go.');
  const [task] = asked;
  const questioned = await say(choose(asked, 'proceed_always'), task);
  expect(callsOf(questioned).at(-1).confirmation_request.generic_details.description).toBe('Which?\n- Red\n- Blue');
  expect(await say(choose(questioned, 'proceed_once'), task)).toMatchObject([{ code: -32602 }]);
  const commanded = await say([choose(questioned, 'proceed_once'), 'Blue'], task);
  expect(server.model.results().at(-1)).toContain('Blue');
  const events = [];
  for await (const { result } of ask('message/stream', message(choose(commanded, 'proceed_once'), task))) {
    events.push(result);
    if (callsOf([result])[0]?.live_content && outline([result]) === 'EXECUTING')
      await one('tasks/cancel', { id: task.id });
  }
  expect(outline(events)).toBe('working EXECUTING CANCELLED canceled');
});
