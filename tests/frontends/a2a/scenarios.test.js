import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { scratchFolder } from '../../support/files.js';
import { PATIENTLY } from '../../support/processes.js';
import { call, sendError } from '../../support/scripted-model.js';
import { CLOSED_PORT_URL, serve } from '../../support/servers.js';
import { EXT } from './clients.js';
import { callsOf, choose, connect, outline, startServer, textOf } from './server.js';

const write = (file_path) => call('write_file', { file_path, content: 'proposed\n' });
const V1 = { 'A2A-Version': '1.0' };

describe.each(['HTTP', 'WebSocket'])('over %s', (binding) => {
  async function begin(options) {
    const server = await startServer(options);
    return { ...server, ...(await connect(server, binding)) };
  }

  test('prompts stream, continue, fail and are refused', async () => {
    const { say, one, all, message, model, settings } = await begin({
      steps: [
        { reasoning: 'Hm.', text: 'Hello there.' },
        'Again.',
        'Sent.',
        'Large.',
        'Modern.',
        ({ response }) => sendError(response, 400, 'No such luck'),
      ],
    });
    const first = await say('Remember the walrus.');
    const [task] = first;
    expect(outline(first)).toBe('submitted working THOUGHT TEXT_CONTENT completed');
    expect(first.filter(({ final }) => final)).toEqual([first.at(-1)]);
    expect(first.at(-1).metadata[EXT]).toEqual({ kind: 'STATE_CHANGE', model: 'scripted' });
    expect(textOf(first)).toBe('Hello there.');

    expect(textOf(await say('And now?', task))).toBe('Again.');
    expect(JSON.stringify(model.requests[1].body)).toContain('walrus');
    const { history } = await one('tasks/get', { id: task.id, historyLength: 3 });
    expect(history.map(({ parts }) => parts[0].text)).toEqual(['Hello there.', 'And now?', 'Again.']);

    const sent = await one('message/send', { ...message('Go.'), configuration: { historyLength: 0 } });
    expect(sent.status).toMatchObject({ state: 'completed', message: { parts: [{ text: 'Sent.' }] } });

    const padded = { metadata: { ...settings, padding: 'é'.repeat(2_000_000) } };
    const large = await say('Big.', undefined, padded);
    expect([large[0].history[0].metadata.padding.length, textOf(large)]).toEqual([2_000_000, 'Large.']);

    const parts = [{ text: 'Hi.' }];
    const modern = await all(
      'SendStreamingMessage',
      { message: { messageId: 'm', role: 'ROLE_USER', parts, metadata: settings } },
      V1,
    );
    expect(modern[0].task.status.state).toBe('TASK_STATE_SUBMITTED');
    expect(modern.at(-1).statusUpdate.status.state).toBe('TASK_STATE_COMPLETED');
    expect(modern.at(-1).statusUpdate).not.toHaveProperty('final');
    expect(await one('ListTasks', { contextId: task.contextId }, V1)).toMatchObject({ tasks: [{ id: task.id }] });

    const failed = await say('Fail.');
    expect(failed.at(-1)).toMatchObject({ final: true, status: { state: 'failed' } });
    expect(failed.at(-1).metadata[EXT].error).toContain('No such luck');

    const bare = message('Hi.', undefined, { metadata: undefined });
    const inFolder = (workspacePath) => message('Hi.', undefined, { metadata: { [EXT]: { workspacePath } } });
    for (const [code, ...request] of [
      [-32602, 'message/stream', inFolder('relative')],
      [-32602, 'message/send', inFolder('/no/such/folder')],
      [-32008, 'message/stream', bare],
      [-32602, 'message/stream', bare, { 'X-A2A-Extensions': EXT }],
      [-32602, 'message/stream', message('Hi.', { ...task, contextId: 'other' })],
      [-32602, 'message/stream', message(' ')],
      [-32005, 'message/send', message('', task, { parts: [{ kind: 'file', file: { uri: 'file:///a' } }] })],
      [-32004, 'message/stream', message('Hi.', failed[0])],
      [-32001, 'tasks/get', { id: 'none' }],
      [-32001, 'tasks/resubscribe', { id: 'none' }],
      [-32002, 'tasks/cancel', { id: task.id }],
      [-32007, 'agent/getAuthenticatedExtendedCard'],
      [-32007, 'GetExtendedAgentCard', {}, V1],
      [-32009, 'tasks/get', { id: task.id }, { 'A2A-Version': '9.9' }],
      [-32601, 'GetTask', { id: task.id }],
      [-32600, 7],
    ])
      expect(await all(...request), JSON.stringify(request)).toMatchObject([{ code }]);
    expect(model.requests).toHaveLength(6);
  });

  test('tool calls are confirmed, declined, edited and cancelled', async () => {
    const { say, one, project } = await begin({
      files: { 'old.txt': 'one\ntwo\n' },
      steps: [
        ...[write('a.txt'), 'Wrote.', write('b.txt'), 'Left it.', write('c.txt'), 'Yours.'],
        call('read_file', { file_path: 'old.txt' }),
        call('edit', { file_path: 'old.txt', old_string: 'one', new_string: '1' }),
        call('read_file', { file_path: 'none.txt' }),
        write('d.txt'),
      ],
    });
    const read = (name) => readFileSync(join(project, name), 'utf8');
    const asked = await say('Write.');
    const [task] = asked;
    expect(outline(asked)).toBe('submitted working PENDING input-required');
    expect(asked.at(-1).final).toBe(true);
    const { options, file_edit_details } = callsOf(asked)[0].confirmation_request;
    expect(options.map(({ id }) => id)).toEqual(['proceed_once', 'proceed_always', 'cancel']);
    expect(file_edit_details).toEqual({
      file_name: 'a.txt',
      file_path: join(project, 'a.txt'),
      new_content: 'proposed\n',
      formatted_diff: expect.stringContaining('+proposed'),
    });
    for (const wrong of [choose(asked, 'maybe'), choose(asked, 'cancel', { tool_call_id: 'none' }), 'Text.'])
      expect(await say(wrong, task)).toMatchObject([{ code: -32602 }]);
    expect((await one('tasks/get', { id: task.id })).status.message.parts[0].data).toEqual(callsOf(asked)[0]);
    expect(existsSync(join(project, 'a.txt'))).toBe(false);

    const done = await say(choose(asked, 'proceed_once'), task);
    expect(outline(done)).toBe('working EXECUTING SUCCEEDED TEXT_CONTENT completed');
    expect([callsOf(done).at(-1).output, read('a.txt')]).toEqual([{ diff: file_edit_details }, 'proposed\n']);

    const declined = await say(choose(await say('More.', task), 'cancel'), task);
    expect(outline(declined)).toBe('working CANCELLED TEXT_CONTENT completed');
    await say(choose(await say('More.', task), 'proceed_once', { fileDetails: { newContent: 'mine\n' } }), task);
    const mine = { file_details: { new_content: 'my $& edit\n' } };
    const edited = await say(choose(await say('Edit.', task), 'proceed_once', mine), task);
    expect(outline(edited)).toBe('working EXECUTING SUCCEEDED PENDING EXECUTING FAILED PENDING input-required');
    expect([read('c.txt'), read('old.txt')]).toEqual(['mine\n', 'my $& edit\n']);

    const cancelled = await one('tasks/cancel', { id: task.id });
    expect([cancelled.status.state, cancelled.history.at(-1).parts[0].data.status]).toEqual(['canceled', 'CANCELLED']);
    expect(await say('More.', task)).toMatchObject([{ code: -32004 }]);
    expect(['b.txt', 'd.txt'].filter((name) => existsSync(join(project, name)))).toEqual([]);
  });

  test('a long command shows its output, outlives its client, and reports to a webhook', async () => {
    const waitFor = (name) => `while [ ! -e ${name} ]; do sleep 0.05; done`;
    const command = `echo one; ${waitFor('a')}; echo two; ${waitFor('b')}`;
    const server = await begin({ steps: [call('run_shell_command', { command }), 'Ran.'] });
    const { all, ask, message, project } = server;
    const posts = [];
    const url = await serve(async (request, response) => {
      posts.push({ token: request.headers['x-a2a-notification-token'], body: await json(request) });
      response.end();
    });
    const configuration = { pushNotificationConfig: { url, token: 'secret' } };
    const asked = await all('message/stream', { ...message('Run.'), configuration });
    const [task] = asked;
    expect(callsOf(asked)[0].confirmation_request.execute_details).toEqual({ command, working_directory: project });

    const push = (verb, params) => server.one(`tasks/pushNotificationConfig/${verb}`, params);
    const dead = { taskId: task.id, pushNotificationConfig: { id: 'dead', url: CLOSED_PORT_URL } };
    const spare = { id: task.id, pushNotificationConfigId: 'spare' };
    expect(await push('set', dead)).toEqual(dead);
    await push('set', { taskId: task.id, pushNotificationConfig: { id: 'spare', url } });
    expect((await push('get', spare)).pushNotificationConfig.url).toBe(url);
    await push('delete', spare);
    expect(await push('list', { id: task.id })).toHaveLength(2);

    const live = [];
    for await (const { result } of ask('message/stream', message(choose(asked, 'proceed_once'), task))) {
      live.push(...callsOf([result]).filter(({ live_content }) => live_content));
      if (live.length === 1) writeFileSync(join(project, 'a'), '');
      if (live.length === 2) break;
    }
    server.socket?.terminate();
    const whole = { tool_name: 'run_shell_command', status: 'EXECUTING', input_parameters: { command } };
    expect(live).toMatchObject(['one\n', 'one\ntwo\n'].map((live_content) => ({ ...whole, live_content })));

    const later = [];
    for await (const { result } of (await connect(server, binding)).ask('tasks/resubscribe', { id: task.id })) {
      later.push(result);
      writeFileSync(join(project, 'b'), '');
    }
    expect([later[0].kind, outline(later)]).toEqual(['task', 'working SUCCEEDED TEXT_CONTENT completed']);
    await expect.poll(() => posts.at(-1).body.status.state, PATIENTLY).toBe('completed');
    expect(outline(posts.map(({ body }) => body))).toBe(
      'working PENDING input-required working EXECUTING SUCCEEDED TEXT_CONTENT completed',
    );
    expect(new Set(posts.map(({ token }) => token))).toEqual(new Set(['secret']));
  });

  test('slash commands are listed and run as tasks', async () => {
    const { one, all, say, settings } = await begin({
      steps: ['Explained.'],
      home: scratchFolder({ '.qwen/commands/stamp.md': 'Explain !{touch stamp}' }),
    });
    const { commands } = await one('commands/get');
    expect(commands.find(({ name }) => name === 'memory').sub_commands).toContainEqual(
      expect.objectContaining({ name: 'add', arguments: [], sub_commands: [] }),
    );
    for (const command_path of [['nothing'], ['memory', 'nothing'], [], 'help'])
      expect(await all('command/execute', { command_path })).toMatchObject([
        { status: 'FAILED_TO_START', message: expect.stringContaining('command') },
      ]);
    const [started, ...updates] = await all('command/execute', { commandPath: ['help'], args: '' });
    expect([started.status, outline(updates)]).toEqual(['STARTED', 'working TEXT_CONTENT completed']);
    expect((await one('tasks/resubscribe', { id: started.execution_id })).status.message.parts[0].text).toContain(
      '/memory',
    );

    const [waiting, ...asked] = await all('command/execute', { command_path: ['stamp'], metadata: settings });
    expect(waiting.status).toBe('AWAITING_SHELL_CONFIRMATION');
    expect(textOf(await say(choose(asked, 'proceed_once'), { id: waiting.execution_id }))).toBe('Explained.');
  });
});
