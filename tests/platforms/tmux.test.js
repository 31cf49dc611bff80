import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { answer, submit } from '../support/dialogs.js';
import { scratchFolder } from '../support/files.js';
import { PATIENTLY } from '../support/processes.js';
import { call } from '../support/scripted-model.js';
import { startTerminalAgent } from '../support/terminal.js';

test('resizing tmux at the editor and at an approval leaves everything in its history once', async () => {
  const socket = join(scratchFolder(), 'tmux');
  const tmux = (...args) => spawnSync('tmux', ['-S', socket, ...args], { encoding: 'utf8' }).stdout;
  const history = () => tmux('capture-pane', '-p', '-S', '-');
  onTestFinished(() => void tmux('kill-server'));
  const rows = Array.from({ length: 40 }, (_, index) => `row-${index}`);
  const agent = await startTerminalAgent({
    script: `exec tmux -u -S '${socket}' new-session "$@"`,
    settings: { ui: { enableFollowupSuggestions: false } },
    steps: [rows.map((row) => `- ${row}`).join('\n'), call('run_shell_command', { command: 'mkdir one' }), 'Done.'],
  });
  const resize = async (cols, below) => {
    agent.resize(cols);
    await expect.poll(history, PATIENTLY).toMatch(new RegExp(`\n\n─{${cols}}\n${below}`));
  };
  await submit(agent, 'Go');
  await agent.waitFor(/row-39\s+─/);
  for (const cols of [50, 110]) await resize(cols, '> Type');
  await submit(agent, 'Again');
  await agent.waitFor('Allow once');
  for (const cols of [44, 90]) await resize(cols, '  Allow this');
  await answer(agent, 'Allow once');
  await agent.waitFor(/Done\.\s+─/);
  expect(history().match(/row-\d+|mkdir one|Allow once|Type your/g)).toEqual([...rows, 'mkdir one', 'Type your']);
});
