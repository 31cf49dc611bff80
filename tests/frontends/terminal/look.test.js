import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readJson, scratchFolder, writeTree } from '../../support/files.js';
import { PATIENTLY } from '../../support/processes.js';
import { KEYS, startTerminalAgent } from '../../support/terminal.js';

const HINT = '? for shortcuts';
const statusLine = (command) => ({ ui: { statusLine: { type: 'command', command } } });

async function ask(agent, prompt, reply) {
  agent.type(prompt);
  await agent.waitFor(prompt);
  agent.type(KEYS.enter);
  await agent.waitFor(reply);
}

test('a custom banner is clean, and its art shows only where it fits', async () => {
  const art = '#'.repeat(40);
  const settings = { ui: { customBannerTitle: '\x1b]0;taken\x07Acme\n\x1b[31mCLI\x9b', customAsciiArt: art } };
  const [wide, narrow] = await Promise.all([
    startTerminalAgent({ settings, cols: 90 }),
    startTerminalAgent({ settings, cols: 89, env: { NO_COLOR: '1' } }),
  ]);
  await wide.waitFor(/#{40} {2}Acme CLI \(v\d.*\)\n\s*\n.*openai · scripted/);
  expect(wide.output()).not.toContain('taken');
  await narrow.waitFor(/^ {2}Acme CLI \(v\d/m);
  expect(narrow.screen()).not.toMatch(/#|▄▀/);
  expect(narrow.output().replaceAll('\x1b', 'ESC')).not.toMatch(/ESC\[(\d+;)*(3[0-8]|4[0-8]|9[0-7])(;\d+)*m/);
});

test('missing art, an unknown theme and a broken language file warn, and the interface opens', async () => {
  const agent = await startTerminalAgent({
    home: scratchFolder({ '.qwen/locales/en.js': 'export default {' }),
    settings: { ui: { customAsciiArt: { path: 'missing.txt' }, theme: 'Plaid' } },
    cols: 200,
  });
  for (const text of ['▄▀▀▀▀▄', '[BANNER]', 'no theme named Plaid', 'en.js is ignored']) await agent.waitFor(text);
});

test('the status line takes the place of the hint, and follows the session and the settings file', async () => {
  const command = 'cat > input.tmp; mv input.tmp input.json; printf "first\\nsecond\\nthird\\n"';
  const steps = [{ text: 'Hello.', usage: { inputTokens: 1200, outputTokens: 34 } }];
  const agent = await startTerminalAgent({ settings: statusLine(command), steps });
  const input = () => readJson(agent.project, 'input.json');
  await agent.waitFor(/first.*\n.*second/);
  expect(agent.screen()).not.toContain('third');
  expect(agent.screen()).not.toContain(HINT);
  expect(input().metrics.models).toEqual({});
  expect(input()).not.toHaveProperty('git');
  expect(input()).not.toHaveProperty('vim');

  await ask(agent, 'Greet me', 'Hello.');
  await expect.poll(input, PATIENTLY).toMatchObject({
    model: { display_name: 'scripted' },
    context_window: { total_input_tokens: 1200, total_output_tokens: 34 },
  });

  const save = (settings) => writeTree(agent.home, { '.qwen/settings.json': settings });
  save(statusLine('echo edited'));
  await agent.waitFor('edited');
  save(statusLine('echo root-level').ui);
  await agent.waitFor(HINT);
});

test('in vim mode, INSERT covers the status line, and the command is told the mode', async () => {
  const settings = { ...statusLine(`grep -o '"mode":"[A-Z]*"'`), general: { vimMode: true } };
  const agent = await startTerminalAgent({ settings });
  await agent.waitFor('INSERT');
  agent.type(KEYS.escape);
  await agent.waitFor('"mode":"NORMAL"');
  agent.type('i');
  await agent.waitForNo('"mode"');
});

test('after the second reply the fast model suggests a prompt, which Enter fills in and does not send', async () => {
  const steps = ['One.', 'Two.', 'run the tests', 'Three. Tip: type `ship it now` to go on.'];
  const agent = await startTerminalAgent({ steps, settings: { fastModel: 'quick' } });
  await ask(agent, 'First prompt', 'One.');
  await ask(agent, 'Second prompt', 'Two.');
  await agent.waitFor('run the tests');
  const prediction = agent.model.requests[2].body;
  expect(prediction.model).toBe('quick');
  expect(prediction.messages.at(-1).content).toContain('User: Second prompt\n\nAgent: Two.');

  agent.type(KEYS.enter);
  await ask(agent, ' twice', 'Three.');
  expect(JSON.stringify(agent.model.requests[3].body.messages.at(-1))).toContain('run the tests twice');
  await agent.waitFor(/ship it now[\s\S]*ship it now/);
  expect(agent.model.requests).toHaveLength(4);
});

test.each([
  ['plan mode', { args: ['--approval-mode', 'plan'] }, {}],
  ['the setting', {}, { enableFollowupSuggestions: false }],
])('%s stops suggestions', async (_, options, ui) => {
  // The status command runs 300 ms after a reply too, and outlasts the moment at which a request would be sent.
  const command = `grep -q '"total_requests":2' && sleep 0.3 && touch waited`;
  const settings = { ui: { ...ui, ...statusLine(command).ui } };
  const agent = await startTerminalAgent({ steps: ['One.', 'Two.', 'run the tests'], settings, ...options });
  await ask(agent, 'First prompt', 'One.');
  await ask(agent, 'Second prompt', 'Two.');
  const { requests } = agent.model;
  await expect.poll(() => existsSync(join(agent.project, 'waited')) || requests.length > 2, PATIENTLY).toBe(true);
  expect(requests).toHaveLength(2);
});
