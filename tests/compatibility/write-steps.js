// What `write-fixtures.js` has a release do. Only the inputs are typed here: the release writes the rest.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, onTestFinished, test } from 'vitest';
import { history, mockPlatforms, watchService } from '../frontends/channels/support.js';
import { answer, fillCustomWizard, submit } from '../support/dialogs.js';
import { readText, writeTree } from '../support/files.js';
import { PATIENTLY, start } from '../support/processes.js';
import { call, scriptedModel } from '../support/scripted-model.js';
import { KEYS, startOnScreen } from '../support/terminal.js';
import { commandsOf, daemonOf, exportsOf, listedSessions, reopenedSession } from './reports.js';
import { FIXTURES, newAccount, restore, store } from './stored.js';

const { name: release, command, checkout } = inject('release');
const report = (name, content) =>
  writeTree(join(FIXTURES, release), { [`${name}.json`]: `${JSON.stringify(content, null, 2)}\n` });

/** The daemon does not list its routes, so the release is asked about each of these. Add new ones here. */
const ROUTES = [
  ...['health', 'capabilities', 'file', 'file/bytes', 'stat', 'list', 'glob'].map((path) => `GET /${path}`),
  ...['mcp', 'skills', 'providers', 'env', 'preflight', ':cwd/sessions'].map((path) => `GET /workspace/${path}`),
  ...['context', 'supported-commands', 'events'].map((path) => `GET /session/:id/${path}`),
  ...['load', 'resume', 'prompt', 'cancel', 'model', 'heartbeat'].map((path) => `POST /session/:id/${path}`),
  ...['file/write', 'file/edit', 'permission/:requestId', 'session'].map((path) => `POST /${path}`),
  'POST /session/:id/permission/:requestId',
  'PATCH /session/:id/metadata',
  'DELETE /session/:id',
];

/** An MCP server whose one tool shows the model the variables that the server got. */
const MCP_SERVER = `const { REGION, TOKEN } = process.env;
const tool = { name: 'page', description: 'Pages ' + REGION + ' with ' + TOKEN, inputSchema: { type: 'object' } };
require('node:readline').createInterface({ input: process.stdin }).on('line', (line) => {
  const { id, method, params } = JSON.parse(line);
  if (id === undefined) return;
  const about = { capabilities: { tools: {} }, serverInfo: { name: 'pager', version: '1.0.0' } };
  const result = method === 'initialize' ? { ...about, protocolVersion: params.protocolVersion } : { tools: [tool] };
  console.log(JSON.stringify({ jsonrpc: '2.0', id, result }));
});
`;

const inTerminal = ({ home, project }, args, env) =>
  startOnScreen(command, args, { cwd: project, env: { HOME: home, LANG: 'en_US.UTF-8', ...env } });

async function quit(terminal) {
  await submit(terminal, '/quit');
  expect(await terminal.exited).toBe(0);
}

test('the public surface', async () => {
  const daemon = await daemonOf(command, ROUTES);
  expect(daemon.routes).toEqual(ROUTES);
  report('surface', { exports: await exportsOf(checkout), commands: await commandsOf(newAccount(command)), daemon });
});

test('sessions', async () => {
  const account = newAccount(command);
  const { ask, qwen, project } = account;
  writeTree(project, { 'a.txt': 'alpha, Zoë, 千问\n' });
  const idOf = (number) => `00000000-0000-4000-8000-00000000000${number}`;
  const sessions = {
    tools: { id: idOf(1), protocol: 'openai' },
    reasoning: { id: idOf(2), protocol: 'anthropic' },
    compacted: { id: idOf(3), protocol: 'openai' },
    rewound: { id: idOf(4), protocol: 'openai' },
  };
  const [read, readAbsent] = ['a.txt', 'absent.txt'].map((file_path) => call('read_file', { file_path }));

  await ask(
    ['--yolo', '--session-id', sessions.tools.id, '-p', 'Copy @a.txt to b.txt.'],
    [
      { text: 'I will look.', reasoning: 'Read it first.', calls: [read, readAbsent] },
      call('write_file', { file_path: 'b.txt', content: 'alpha\n' }),
      call('run_shell_command', { command: 'cat b.txt' }),
      'Copied.',
    ],
  );
  await qwen(['sessions', 'rename', sessions.tools.id, 'Copying a file']);

  await ask(
    ['--session-id', sessions.reasoning.id, '-p', 'What is in a.txt?'],
    [{ reasoning: 'The provider signs this.', calls: [read] }, 'Three words.'],
    { protocol: 'anthropic' },
  );

  const resume = ['--resume', sessions.compacted.id, '-p'];
  await ask(['--session-id', sessions.compacted.id, '-p', 'Study a.txt.'], [read, 'An answer to be summarised.']);
  await ask([...resume, '/rename An early title'], []);
  await ask([...resume, '/compress'], ['The gist of it.']);
  await ask([...resume, 'And then?'], ['An answer after the summary.']);
  await ask([...resume, '/rename A long study'], []);

  const model = await scriptedModel(['A kept answer.', 'An abandoned answer.', 'A new answer.']);
  writeTree(account.home, { '.qwen/settings.json': { ui: { enableFollowupSuggestions: false } } });
  const terminal = inTerminal(account, ['--session-id', sessions.rewound.id], model.env);
  await submit(terminal, 'Greet me');
  await terminal.waitFor('A kept answer.');
  await submit(terminal, 'Try one way');
  await terminal.waitFor('An abandoned answer.');
  await submit(terminal, '/rewind');
  await answer(terminal, '› 2. Try one way');
  await answer(terminal, /› The conversation/);
  await terminal.waitForNo(/› The conversation/);
  await answer(terminal, 'Try one way', ' again');
  await terminal.waitFor('A new answer.');
  await quit(terminal);
  store(account, release, 'sessions');

  const copy = await restore(release, 'sessions', { command });
  const listed = await listedSessions(copy);
  for (const session of Object.values(sessions)) Object.assign(session, await reopenedSession(copy, session));
  report('sessions', { listed, sessions });
});

test('settings, trusted folders and input history', async () => {
  const model = await scriptedModel(['Connected.', 'Hello.', 'A suggestion.']);
  const account = newAccount(command, { __MODEL_URL__: model.url });
  const { qwen, root } = account;
  writeTree(root, { 'server.cjs': MCP_SERVER });
  const server = ['pager', 'node', join(root, 'server.cjs')];
  await qwen(['mcp', 'add', '--scope', 'project', '-e', 'REGION=north', '-e', 'TOKEN=project-token', ...server]);

  const terminal = inTerminal(account, []);
  await answer(terminal, '› Trust this folder');
  await fillCustomWizard(terminal, { url: model.url, key: 'sk-stored-key', ids: 'stored-model,second-model' });
  terminal.type(KEYS.enter);
  await submit(terminal, '/permissions');
  await answer(terminal, '› Add a rule');
  await answer(terminal, '› allow', KEYS.up);
  await answer(terminal, 'For example', 'Edit(./b.txt)');
  await terminal.waitFor(/deny +Edit\(\.\/b\.txt\)/);
  terminal.type(KEYS.escape);
  await submit(terminal, '/language output ja');
  await terminal.waitFor(/Reply language: .?Japanese/);
  await submit(terminal, '/theme');
  await answer(terminal, '› Default', KEYS.up);
  await terminal.waitFor(/Theme: .?No Color/);
  await submit(terminal, '/vim');
  await terminal.waitFor('Vim mode is on.');
  await submit(terminal, 'Greet Zoë\non two lines');
  await terminal.waitFor('Hello.');
  terminal.type('!');
  await answer(terminal, /shell/i, 'echo stored-$((6 * 7))');
  await terminal.waitFor('stored-42');
  terminal.pty.kill('SIGTERM');
  await terminal.exited;
  store(account, release, 'settings');
});

test('a recording', async () => {
  const account = newAccount(command);
  const write = call('write_file', { file_path: join('made', 'note.txt'), content: 'Zoë, 千问\n' });
  const steps = [{ text: 'I will write.', reasoning: 'One file will do.', calls: [write] }, 'Written.'];
  await account.ask(['--yolo', '--record', join(account.root, 'recording.jsonl'), '-p', 'Write a note.'], steps);
  // The recording alone is kept, so that only a replay can make the note.
  const kept = newAccount(command);
  cpSync(join(account.root, 'recording.jsonl'), join(kept.project, 'recording.jsonl'));
  store(kept, release, 'recording');
});

test('extensions', async () => {
  const account = newAccount(command);
  const source = (name, manifest, files) =>
    writeTree(join(account.root, 'sources', name), {
      'qwen-extension.json': { name, version: '1.0.0', ...manifest },
      'QWEN.md': `Instructions of ${name}.\n`,
      ...files,
    });
  const ops = source(
    'ops',
    {
      // biome-ignore lint/suspicious/noTemplateCurlyInString: the product expands it
      mcpServers: { pager: { command: 'node', args: ['${extensionPath}/server.cjs'] } },
      settings: [
        { name: 'Region', description: 'Where to page', envVar: 'REGION' },
        { name: 'Token', description: 'For the pager', envVar: 'TOKEN', sensitive: true },
      ],
    },
    { 'server.cjs': MCP_SERVER, 'commands/ship.md': 'Check {{args}} before it ships.\n' },
  );
  const extensions = (args, options) => account.qwen(['extensions', ...args], options);
  await extensions(['install', '--consent', ops], { input: 'south\nextension-token\n' });
  await extensions(['link', '--consent', source('linked')]);
  for (const name of ['off', 'off-here', 'on-here']) await extensions(['install', '--consent', source(name)]);
  await extensions(['disable', 'off']);
  await extensions(['disable', 'off-here', '--scope', 'workspace']);
  await extensions(['disable', 'on-here']);
  await extensions(['enable', 'on-here', '--scope', 'workspace']);
  store(account, release, 'extensions');
});

test('channel state, and a plugin written against the release', async () => {
  const { mocks, channels, close } = await mockPlatforms({
    chat: { senderPolicy: 'pairing', instructions: 'Be brief.' },
  });
  onTestFinished(close);
  const account = newAccount(command, { __PLATFORM_URL__: mocks.chat.wsUrl });
  const { qwen, root, home, project } = account;
  writeTree(home, { '.qwen/settings.json': { channels } });
  for (const name of ['index.js', 'package.json', 'qwen-extension.json'])
    cpSync(join(checkout, 'docs/examples/channel-mock', name), join(root, 'plugin', name));
  await qwen(['extensions', 'link', '--consent', join(root, 'plugin')]);

  const model = await scriptedModel([history]);
  const { child } = await watchService(
    start(command, ['channel', 'start'], { cwd: project, env: { HOME: home, ...model.env } }),
  );
  const codeFor = async (sender) => /\b[A-Z2-9]{8}\b/.exec(await mocks.chat.ask(sender, 'Let me in'))[0];
  await qwen(['channel', 'pairing', 'approve', 'chat', await codeFor('ann')]);
  const pendingCode = await codeFor('bob');
  expect(await mocks.chat.ask('ann', 'one')).toBe('Be brief.\n\none');
  await expect
    .poll(() => readText(home, '.qwen/channels/sessions.json'), PATIENTLY)
    .toContain('"hasInstructions": true');
  // A clean stop would forget the conversations.
  child.kill('SIGKILL');
  await child;
  store(account, release, 'channels');
  report('channels', { pendingCode });
});
