import { chmodSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readText, scratchFolder, writeTree } from '../../support/files.js';
import { PATIENTLY } from '../../support/processes.js';
import { call, sendError } from '../../support/scripted-model.js';
import { streamedReply } from '../../support/streamed-reply.js';
import { KEYS, startTerminalAgent } from '../../support/terminal.js';

const said = ({ model }) =>
  model.requests
    .at(-1)
    .body.messages.filter(({ role }) => role === 'user')
    .map(({ content }) => content);
const WAITS_FOR_FILE = 'echo "sum=$((1+1))"; until [ -e go ]; do sleep 0.02; done';
const QUIET = { ui: { enableFollowupSuggestions: false } };

test('a turn shows reasoning, tools, a diff, the to-do list and Markdown, and again when resumed', async () => {
  const todos = [
    { content: 'Mend the sum', status: 'in_progress' },
    { content: 'Run the tests', status: 'pending' },
  ];
  const agent = await startTerminalAgent({
    rows: 70,
    args: ['--yolo'],
    settings: QUIET,
    files: { 'sum.js': 'const sum = (a, b) =>\n  a - b;\n' },
    steps: [
      { reasoning: 'A private thought.', calls: [call('todo_write', { todos })] },
      call('read_file', { file_path: 'sum.js' }),
      call('edit', { file_path: 'sum.js', old_string: 'a - b', new_string: 'a + b' }),
      call('run_shell_command', { command: WAITS_FOR_FILE }),
      {
        reasoning: 'A second thought.',
        text: '## Result\n\nIt **adds** now:\n\n```js\nconst x = 1;\n```\n\n| a | b |\n|---|---|\n| 1 | 2 |\n\n1. one\n   - inner\n2. two',
      },
    ],
  });
  agent.type('Mend it\r');
  await agent.waitFor(/sum=2.*Mend the sum \(/s);
  agent.type('And be brief\r');
  await agent.waitFor('Queued: And be brief');
  writeTree(agent.project, { go: '' });
  await agent.waitFor('2. two');
  await agent.waitForNo('Esc to cancel');
  expect(said(agent)).toEqual(['Mend it', 'And be brief']);
  for (const text of ['▸ Mend the sum', '2 -   a - b;', '2 +   a + b;', '> And be brief', 'It adds now', '│ 1 │ 2 │']) {
    expect(agent.screen()).toContain(text);
  }
  expect(agent.screen()).not.toMatch(/Queued|thought/);
  expect(agent.output()).toContain('mconst\x1b[');
  agent.type(KEYS.ctrl('o'));
  await agent.waitFor('A second thought.');
  agent.type('/exit\r');
  await agent.exited;

  const { project, home } = agent;
  const resumed = await startTerminalAgent({ project, home, rows: 70, args: ['--continue'], steps: ['Fresh.'] });
  await resumed.waitFor(/> Mend it.*Edit sum\.js.*It adds now/s);
  resumed.type('/clear\r');
  await resumed.waitForNo('It adds now');
  resumed.type('!echo "sum=$((2+2))"\r');
  await resumed.waitFor('sum=4');
  resumed.type('!Why?\r');
  await resumed.waitFor('Fresh.');
  expect(said(resumed)).toEqual([expect.stringMatching(/sum=4.*Why\?$/s)]);
});

test('one Ctrl+C cancels a reply and keeps the session, and Esc gives queued text back', async () => {
  const [first, second] = [streamedReply(), streamedReply()];
  const agent = await startTerminalAgent({ steps: [first.step, second.step, 'Still here.'], settings: QUIET });
  agent.type('One\r');
  await first.say('Half a reply');
  await agent.waitFor('Half a reply');
  agent.type(KEYS.ctrl('c'));
  await agent.waitFor(/Half a reply\s+■ Cancelled/);
  agent.type('Two\r');
  await second.say('Another half');
  agent.type('Three\r');
  await agent.waitFor('Queued: Three');
  agent.type(KEYS.escape);
  await agent.waitFor(/─\n> Three/);
  agent.type(KEYS.enter);
  await agent.waitFor('Still here.');
  expect(said(agent).join()).toMatch(/One.*Two.*Three/s);
});

test('a wait before a retry counts down, and Ctrl+Y repeats a failed request as it was', async () => {
  const agent = await startTerminalAgent({
    settings: QUIET,
    steps: [
      ({ response }) => sendError(response, 400, 'Not today.'),
      'Second time lucky.',
      ({ response }) => sendError(response, 429, 'Slow down.', { 'retry-after': '50' }),
    ],
  });
  agent.type('Try\r');
  await agent.waitFor(/Not today.*Ctrl\+Y/s);
  agent.type(KEYS.ctrl('y'));
  await agent.waitFor('Second time lucky.');
  expect(agent.model.requests[1].body).toEqual(agent.model.requests[0].body);
  agent.type('More\r');
  await agent.waitFor(/Retrying in [1-4]\ds/);
});

test('/bug opens the report in a browser', async () => {
  const script = '#!/bin/sh\necho "$1" > url.part && mv url.part url\n';
  const bin = scratchFolder({ 'xdg-open': script, open: script });
  for (const name of ['xdg-open', 'open']) chmodSync(join(bin, name), 0o755);
  const agent = await startTerminalAgent({
    env: { PATH: `${bin}:${process.env.PATH}` },
    settings: { advanced: { bugCommand: { urlTemplate: 'https://bugs.invalid/?t={title}' } } },
  });
  agent.type('/bug it broke\r');
  await expect.poll(() => existsSync(join(agent.project, 'url')), PATIENTLY).toBe(true);
  expect(readText(agent.project, 'url')).toBe('https://bugs.invalid/?t=it%20broke\n');
});

test.each([['default'], ['yolo']])('an image switches to a vision model in %s mode', async (mode) => {
  const png = 'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==';
  const agent = await startTerminalAgent({
    args: ['--approval-mode', mode],
    files: { 'dot.png': Buffer.from(png, 'base64') },
    settings: {
      modelProviders: { openai: [{ id: 'seer-vl', baseUrl: '$OPENAI_BASE_URL', envKey: 'OPENAI_API_KEY' }] },
    },
    steps: ['A dot.'],
  });
  agent.type('What is @dot.png here\r');
  if (mode === 'default') {
    await agent.waitFor('Switch to seer-vl');
    agent.type(KEYS.enter);
  }
  await agent.waitFor('A dot.');
  expect(agent.model.requests[0].body.model).toBe('seer-vl');
  expect(JSON.stringify(said(agent))).toContain(png);
});
