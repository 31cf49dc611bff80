import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readJson, readText } from '../../support/files.js';
import { call } from '../../support/scripted-model.js';
import { KEYS, startTerminalAgent } from '../../support/terminal.js';

const { down, up, enter } = KEYS;
const shell = (command) => call('run_shell_command', { command });

async function answer(agent, question, keys) {
  await agent.waitFor(question);
  agent.type(keys);
}

test('a call is allowed once, allowed always, or denied with a reason, in 40 columns', async () => {
  const long = `touch ${Array.from({ length: 200 }, (_, index) => `f${index}`).join(' ')} '\x1b]0;hidden\x07'`;
  const agent = await startTerminalAgent({
    cols: 40,
    steps: [
      call('write_file', { file_path: 'a.txt', content: 'first line\n' }),
      shell('mkdir one'),
      shell('mkdir one'),
      shell(long),
      'Finished.',
    ],
  });
  agent.type('Go\r');
  await answer(agent, /1 \+ first line.*› Allow once/s, enter);
  await answer(agent, /mkdir one.*› Allow once/s, down + down + enter);
  await answer(agent, /\\u001b\]0;hidden.*› Allow once/s, up + enter);
  await answer(agent, 'What should it do', `Too many files${enter}`);
  await agent.waitFor('Finished.');
  expect(new Set(agent.scrollback().match(/\bf\d+\b/g)).size).toBe(200);
  expect(readText(agent.project, 'a.txt')).toBe('first line\n');
  expect(readJson(agent.home, '.qwen/settings.json').permissions.allow).toEqual([expect.stringContaining('mkdir')]);
  expect(agent.model.results().at(-1)).toContain('Too many files');
  expect(existsSync(join(agent.project, 'f0'))).toBe(false);
});

test('keys that were typed ahead answer nothing, Esc denies, and Ctrl+C cancels the turn', async () => {
  const agent = await startTerminalAgent({ steps: [shell('mkdir one'), shell('mkdir two')] });
  agent.type(`Go\r${enter}${enter}`);
  await answer(agent, /mkdir one.*Allow once/s, `yes${enter}${KEYS.escape}`);
  await answer(agent, /mkdir two.*Allow once/s, KEYS.ctrl('c'));
  await agent.waitFor(/Cancelled.*> yes/s);
  expect(['one', 'two'].filter((name) => existsSync(join(agent.project, name)))).toEqual([]);
});

test('several requests at once are asked in turn', async () => {
  const agent = await startTerminalAgent({
    files: { 'a.txt': 'apple', 'b.txt': 'berry' },
    settings: { permissions: { ask: ['Read'] } },
    steps: [['a.txt', 'b.txt'].map((file_path) => call('read_file', { file_path })), 'Finished.'],
  });
  agent.type('Go\r');
  await answer(agent, '(1/2)', enter + enter);
  await answer(agent, '(2/2)', KEYS.escape);
  await agent.waitFor('Finished.');
  expect(agent.model.results().filter((result) => result.startsWith('Not run'))).toHaveLength(1);
});

test('questions are answered, and an approved plan changes the mode', async () => {
  const options = [{ label: 'Red' }, { label: 'Green', description: 'Like grass' }];
  const questions = [
    { question: 'Which one?', options },
    { question: 'Which ones?', options, multiSelect: true },
  ];
  const agent = await startTerminalAgent({
    args: ['--approval-mode', 'plan'],
    steps: [call('ask_user_question', { questions }), call('exit_plan_mode', { plan: '1. Paint **it**' }), 'Finished.'],
  });
  agent.type('Go\r');
  await answer(agent, /Which one\?.*Red/s, down + enter);
  await answer(agent, '[ ] Red', enter);
  await answer(agent, '[x] Red', up + enter);
  await answer(agent, 'Enter to continue', `Blue${enter}`);
  await answer(agent, /1\. Paint it.*Carry out this plan/s, down + enter);
  await agent.waitFor(/Finished.*auto-edit mode/s);
  expect(agent.model.results()[0]).toMatch(/Answer: Green.*Answer: Red, Blue/s);
});
