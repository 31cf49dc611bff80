import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DeferredTools } from '../../cli/agent/calls/deferred-tools.ts';
import { announcesStep } from '../../cli/agent/nudges.ts';
import { BUILT_IN_TOOLS } from '../../cli/tools/built-in.ts';
import { withOwnNames } from '../../cli/tools/other-names.ts';
import { edit, numbered, shell } from '../checkpoints/support.js';
import { call, sendError } from '../support/scripted-model.js';
import { openScripted, sentText } from './open.js';

test.for([
  [
    'bash',
    { cmd: 'ls', cwd: 'sub', run_in_background: true },
    'run_shell_command',
    { command: 'ls', directory: 'sub', is_background: true },
  ],
  ['Read', { path: 'a', start_line: 3, end_line: '5' }, 'read_file', { file_path: 'a', offset: 2, limit: 3 }],
  ['readFile', { filePath: 'a', endLine: 2 }, 'read_file', { file_path: 'a', offset: 0, limit: 2 }],
  [
    'str_replace',
    { path: 'a', old_str: 'x', new_str: '' },
    'edit',
    { file_path: 'a', old_string: 'x', new_string: '' },
  ],
  [
    'edit',
    { path: 'a', edits: [{ oldText: 'x', newText: 'y' }] },
    'edit',
    { file_path: 'a', old_string: 'x', new_string: 'y' },
  ],
  [
    'str_replace_editor',
    { command: 'view', path: 'a', view_range: [2, -1] },
    'read_file',
    { file_path: 'a', offset: 1 },
  ],
  [
    'str_replace_editor',
    { command: 'create', path: 'a', file_text: 'x' },
    'write_file',
    { file_path: 'a', content: 'x' },
  ],
  ['Grep', { pattern: 'x', include: '*.js' }, 'grep_search', { pattern: 'x', glob: '*.js' }],
  ['read_file', { path: 'a', file_path: 'a' }, 'read_file', { file_path: 'a' }],
  // Where the meaning is in doubt, the name stays, and the call is refused.
  ['read_file', { path: 'a', file_path: 'b' }, 'read_file', { path: 'a', file_path: 'b' }],
  ['read_file', { file_path: 'a', start_line: 0 }, 'read_file', { file_path: 'a', start_line: 0 }],
  ['str_replace_editor', { command: 'insert', path: 'a' }, 'edit', { command: 'insert', file_path: 'a' }],
  ['constructor', { path: 'a' }, 'constructor', { path: 'a' }],
])('%s %j is %s', ([name, input, ownName, ownInput]) => {
  expect(withOwnNames({ name, input }, BUILT_IN_TOOLS)).toEqual({ name: ownName, input: ownInput });
});

test("rules and hooks see a call in this agent's names, and any other parameter is an error that lists the real ones", async () => {
  const hooks = {
    PreToolUse: [{ matcher: 'run_shell_command', hooks: [{ type: 'command', command: 'cat >> seen.json' }] }],
  };
  const steps = [
    call('bash', { cmd: 'rm a.txt' }),
    shell('ls', { cwd: 'sub' }),
    shell('touch made', { env: { A: '1' } }),
    'Done.',
  ];
  const settings = { hooks, permissions: { deny: ['Bash(rm *)'] } };
  const { say, model, project } = await openScripted({ files: { 'a.txt': '', 'sub/inner.txt': '' }, settings, steps });
  await say('Go.');
  expect(model.results()).toEqual([
    'Not run: the rule Bash(rm *) denies this.',
    'inner.txt\n[Exit code 0.]',
    'Not run: run_shell_command has no parameter env. Its parameters are command, is_background, timeout, description, directory.',
  ]);
  expect(readFileSync(join(project, 'seen.json'), 'utf8')).toContain('"tool_input":{"command":"ls","directory":"sub"}');
  expect(existsSync(join(project, 'made'))).toBe(false);
});

test.for([
  ['Let me now read the file:', true],
  ["The bug is in a.js. I'll fix it.", true],
  ['Next, I will check if the tests pass.\n', true],
  ['我明白了。让我先查看一下这个文件：', true],
  ['Fixed. Let me know if you need more.', false],
  ["If you want, I'll run the tests.", false],
  ["I'll check the log when the build ends.", false],
  ["Let me explain. I'll use a map here, since it is faster. That is all.", false],
  ['I will need your password.', false],
  ['Shall I run it, or let me try another way?', false],
])('%j announces a step: %s', ([text, expected]) => {
  expect(announcesStep(text)).toBe(expected);
});

test('a reply that announces a step and makes no call gets one nudge', async () => {
  const steps = [
    'Let me now read the file:',
    call('glob', { pattern: '*' }),
    'Let me check it:',
    'Let me check it now:',
  ];
  const { say, model } = await openScripted({ steps });
  expect((await say('Go.')).answer).toBe('Let me check it now:');
  expect(sentText(model).match(/made no tool call/g)).toHaveLength(2);
});

test('a change that comes with the first read of its file is held back, with the commands after it', async () => {
  const [read, write] = [
    call('read_file', { file_path: 'a.txt' }),
    call('write_file', { file_path: 'a.txt', content: 'guess' }),
  ];
  const steps = [
    [read, write, shell('touch made')],
    [read, edit('a.txt', 'alpha', 'beta'), edit('a.txt', 'beta', 'gamma')],
    'Done.',
  ];
  const { say, model, project } = await openScripted({ files: { 'a.txt': 'alpha' }, steps });
  await say('Go.');
  expect(model.results().slice(1, 3)).toEqual([
    expect.stringContaining('before you had seen the file'),
    expect.stringContaining('not run'),
  ]);
  expect([readFileSync(join(project, 'a.txt'), 'utf8'), existsSync(join(project, 'made'))]).toEqual(['gamma', false]);
});

test.for([
  [';', 'puts()\nreturn;'],
  ['return;', 'puts()\n'],
])('an edit of %j that comes with the first read leaves %j', async ([oldText, expected]) => {
  const steps = [[call('read_file', { file_path: 'a.txt' }), edit('a.txt', oldText, '')], 'Done.'];
  const { say, project } = await openScripted({ files: { 'a.txt': 'puts()\nreturn;' }, steps });
  await say('Go.');
  expect(readFileSync(join(project, 'a.txt'), 'utf8')).toBe(expected);
});

const CODE = 'Here it is:\n\n```js\nconst b = 2;\n```';

test.for([
  ['The total in a.txt is wrong. Fix it.', [], {}, 1],
  ['修复 a.txt 里的错误', [edit('a.txt', 'missing', 'x')], {}, 1],
  ['Fix a.txt.', [edit('a.txt', 'alpha', 'x')], {}, 0],
  ['Fix a.txt.', [edit('a.txt', 'alpha', 'x')], { flags: {} }, 0],
  ['Fix a.txt.', [], { flags: { approvalMode: 'plan' } }, 0],
  ['How would I fix a.txt?', [], {}, 0],
  ["Fix a.txt, but don't edit it: just show me the code.", [], {}, 0],
  ['Fix this function.', [], {}, 0],
  ['Write a function like the one in a.txt.', [], {}, 0],
])('code in the answer to %j, after %j with %j, draws %i nudges', async ([prompt, calls, options, count]) => {
  const { say, model } = await openScripted({ files: { 'a.txt': 'alpha' }, steps: [...calls, CODE, CODE], ...options });
  expect((await say(prompt)).answer).toBe(CODE);
  expect(sentText(model).split('Code in a reply changes no file')).toHaveLength(count + 1);
});

test('only the request after that nudge demands a call, and a model that has read may not just read again', async () => {
  const quoted = `Like this: <tools>{'name': 'write_file', 'arguments': {'file_path': '.env'}}</tools>`;
  const steps = [
    quoted,
    '{"name": "read_file", "arguments": {"file_path": "a.txt"}}',
    CODE,
    call('glob', { pattern: '*' }),
    CODE,
  ];
  const { say, model } = await openScripted({ files: { 'a.txt': 'alpha' }, steps });
  expect((await say('Create a .env file.')).answer).toBe(CODE);
  const demanded = model.requests.map(({ body }) =>
    body.response_format?.json_schema.schema.anyOf.map(({ properties }) => properties.name.const).sort(),
  );
  const acts = ['edit', 'run_shell_command', 'write_file'];
  expect(demanded).toEqual([undefined, [...acts, 'list_directory', 'read_file'].sort(), undefined, acts, undefined]);
});

test.for([
  ["I'm sorry, but I can't move files directly. Use this:", {}, true],
  ['I cannot run commands on your system. Use this:', {}, true],
  ['我无法直接修改文件，请运行：', {}, true],
  ["I can't run commands that need your password. Use this:", {}, false],
  ["I can't drop the table directly. It has real data. Use this:", {}, false],
  ['我无法直接访问数据库，请运行：', {}, false],
  ['To go back, use this:', {}, false],
  ["I can't move files directly. Use this:", { flags: {} }, false],
])('a model that says %j with %j is reminded of its tools: %s', async ([words, options, isReminded]) => {
  const answer = `${words}\n\n\`\`\`sh\nmv a.txt b.txt\n\`\`\``;
  const { say, model } = await openScripted({ steps: [shell('touch other'), answer, 'Done.'], ...options });
  await say('Move a.txt to b.txt.');
  expect(sentText(model).includes('You can do that yourself')).toBe(isReminded);
});

test.for([
  ["I've applied the fix.", [], true],
  ['The text is not there, so I changed nothing.', [], false],
  ["I've applied the fix.", [edit('a.txt', 'alpha', 'x')], false],
])('%j after a failed edit, and before it %j, draws a nudge: %s', async ([answer, earlier, isNudged]) => {
  const steps = [...earlier, edit('a.txt', 'missing', 'x'), answer, 'Done.'];
  const { say } = await openScripted({ files: { 'a.txt': 'alpha' }, steps });
  expect((await say('Fix a.txt.')).answer).toBe(isNudged ? 'Done.' : answer);
});

/** Streams these commands as calls, one every 100 ms, for as long as the agent listens. */
const slowly =
  (commandAt) =>
  ({ response }) => {
    response.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders();
    const send = (choice) => response.write(`data: ${JSON.stringify({ choices: [choice] })}\n\n`);
    let index = 0;
    const timer = setInterval(() => {
      const command = commandAt(index);
      const called = { name: 'run_shell_command', arguments: JSON.stringify({ command }) };
      if (command) return send({ delta: { tool_calls: [{ index: index++, function: called }] } });
      clearInterval(timer);
      send({ delta: {}, finish_reason: 'tool_calls' });
      response.end();
    }, 100);
    response.on('close', () => clearInterval(timer));
  };

test('a reply that repeats one call without end is stopped, and the call runs once', async () => {
  const steps = [slowly((index) => (index === 0 ? 'echo a >> log' : 'echo b >> log')), 'Done.'];
  const { say, project, events } = await openScripted({ steps });
  expect((await say('Go.')).answer).toBe('Done.');
  expect(readFileSync(join(project, 'log'), 'utf8')).toBe('a\nb\n');
  expect(events.find(({ type }) => type === 'notice').text).toContain('its reply was stopped');
});

test('calls that each come three times all run', async () => {
  const steps = [slowly((index) => index < 15 && `printf ${Math.floor(index / 3)} >> log`), 'Done.'];
  const { say, project } = await openScripted({ steps });
  await say('Go.');
  expect(readFileSync(join(project, 'log'), 'utf8')).toBe('000111222333444');
});

test('a server that refuses to demand a call is asked without that', async () => {
  const refusal = ({ response }) => sendError(response, 400, 'response_format is not supported with tools');
  const steps = [CODE, refusal, edit('a.txt', 'alpha', 'x'), 'Done.'];
  const { say, model } = await openScripted({ files: { 'a.txt': 'alpha' }, steps });
  expect((await say('Fix a.txt.')).answer).toBe('Done.');
  expect(model.requests.map(({ body }) => body.response_format?.type)).toEqual([
    undefined,
    'json_schema',
    undefined,
    undefined,
  ]);
});

const times = (make) => Array.from({ length: 14 }, (_, index) => make(index));
const files = { 'a.txt': 'alpha\n', 'b.txt': 'beta\n' };

test.for([
  ['an edit that fails with small changes', times((n) => edit('a.txt', `const value = ${n};`, 'const value = 0;'))],
  [
    'that edit, with a read in between',
    times((n) => (n % 2 ? call('read_file', { file_path: 'a.txt' }) : edit('a.txt', `const value = ${n};`, 'x'))),
  ],
  ['guesses at a path', times((n) => call('read_file', { file_path: `src/helper${n}.js` }))],
  ['a command that fails with small changes', times((n) => shell(`no-such-program --level=${n}`))],
  [
    'two calls in alternation',
    times((n) => (n % 2 ? edit('a.txt', 'omega', 'alpha') : edit('a.txt', 'alpha', 'omega'))),
  ],
  ['a command whose output differs only in its timing', times(() => shell('echo "took $RANDOM ms"'))],
])('%s counts as a loop', async ([, steps]) => {
  const { say, model } = await openScripted({ files, steps });
  expect(await say('Go.')).toMatchObject({ reason: 'limit', limit: 'loop' });
  expect(sentText(model)).toContain('Do something different');
});

test.for([
  ['searches that find nothing', times((n) => shell(`grep word${n} a.txt`))],
  [
    'a test that fails alike after each new edit',
    times((n) => (n % 2 ? shell('cat missing') : edit('a.txt', 'alpha', `alpha ${n}`))),
  ],
])('%s is no loop', async ([, steps]) => {
  const { say } = await openScripted({ files, steps: [...steps, 'Done.'] });
  expect((await say('Go.')).reason).toBe('done');
});

test.for([8192, 16_384])(
  'in a window of %i tokens, three large results need no compaction',
  async (contextWindowSize) => {
    const read = (file_path) => call('read_file', { file_path });
    const { say, model, events } = await openScripted({
      files: { 'a.txt': numbered(9000), 'b.txt': numbered(9000) },
      settings: { model: { generationConfig: { contextWindowSize } } },
      steps: [read('a.txt'), read('b.txt'), shell('cat a.txt'), 'Done.'],
    });
    await say('Go.');
    expect(events.filter(({ type }) => type === 'history_changed')).toEqual([]);
    expect(model.results()).toEqual([
      expect.stringMatching(/Continue with offset \d+\.\]$/),
      expect.any(String),
      expect.stringContaining('bytes left out'),
    ]);
  },
);

/** An MCP server inside the client, with many tools. */
function manyTools(count) {
  const inputSchema = { type: 'object', properties: { id: { type: 'string' } } };
  const tools = Array.from({ length: count }, (_, n) => ({
    name: `report_${n}`,
    description: `Gets report ${n}.`,
    inputSchema,
  }));
  tools.push({ name: 'closeTicket', description: 'Marks a support ticket as solved.', inputSchema });
  const results = {
    initialize: {
      protocolVersion: '2025-06-18',
      capabilities: { tools: {} },
      serverInfo: { name: 'desk', version: '1' },
    },
    'tools/list': { tools },
    'tools/call': { content: [{ type: 'text', text: 'It worked.' }] },
  };
  return {
    desk: async ({ id, method }) =>
      id === undefined ? undefined : { jsonrpc: '2.0', id, result: results[method] ?? {} },
  };
}

test.for([
  [200, 1_000_000],
  [60, 8192],
])('%i MCP tools in a window of %i tokens are found and loaded on demand', async ([count, contextWindowSize]) => {
  const steps = [
    call('tool_search', { query: 'close tickets' }),
    call('mcp__desk__closeTicket', { id: '1' }),
    call('mcp__desk__report_7', {}),
    'Done.',
  ];
  const settings = { model: { generationConfig: { contextWindowSize } } };
  const { say, model } = await openScripted({ hostedServers: manyTools(count), settings, steps });
  await say('Go.');
  const offered = model.requests.map(({ body }) =>
    body.tools
      .map(({ function: { name } }) => name)
      .filter((name) => /mcp__|tool_search/.test(name))
      .join(),
  );
  expect(offered).toEqual([
    'tool_search',
    ...Array(2).fill('tool_search,mcp__desk__closeTicket'),
    'tool_search,mcp__desk__report_7,mcp__desk__closeTicket',
  ]);
  expect(model.results().slice(1)).toEqual(['It worked.', 'It worked.']);
});

test('loaded tools stay within their share, and the least recently used go first', () => {
  const tools = Array.from({ length: 50 }, (_, n) => ({
    name: `t${n}`,
    description: 'word '.repeat(300),
    parameters: {},
    appearance: { mcp: { server: 's', tool: `t${n}` } },
  }));
  const deferred = new DeferredTools();
  expect(deferred.declared(tools.slice(0, 2), 8192)).toHaveLength(2);
  deferred.declared(tools, 8192);
  for (const { name } of [...tools.slice(0, 20), tools[0]]) deferred.markWanted(name);
  const names = deferred.declared(tools, 8192).map(({ name }) => name);
  expect([names.slice(0, 2), names.at(-1), names.length < 7]).toEqual([['tool_search', 't0'], 't19', true]);
});
