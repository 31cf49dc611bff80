import { readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runTools } from '../support/agent.js';
import { scratchFolder } from '../support/files.js';
import { call } from '../support/scripted-model.js';

const write = (file_path) => call('write_file', { file_path, content: 'x' });
const ACTIONS = {
  read: call('read_file', { file_path: 'a.txt' }),
  'read-only command': call('run_shell_command', { command: 'cat a.txt | wc -l' }),
  edit: write('edited'),
  command: call('run_shell_command', { command: 'touch touched' }),
  'read through a link': call('read_file', { file_path: 'out/secret.txt' }),
  'edit through a link': write('out/escaped'),
  'edit settings': write('.qwen/settings.json'),
  'edit a git hook': write('.git/hooks/pre-commit'),
};

test.each([
  ['plan', ['read', 'read-only command'], []],
  ['default', ['read', 'read-only command'], []],
  ['auto-edit', ['read', 'read-only command', 'edit'], ['edited']],
  ['yolo', Object.keys(ACTIONS), ['.git', '.qwen', 'edited', 'touched', 'escaped']],
])('with nobody to ask, %s allows %j', async (mode, allowed, made) => {
  const [project, outside] = [scratchFolder({ 'a.txt': 'a' }), scratchFolder({ 'secret.txt': 's' })];
  symlinkSync(outside, join(project, 'out'));
  const { results } = await runTools(Object.values(ACTIONS), { project, args: ['--approval-mode', mode, '-p', 'x'] });
  expect(Object.keys(ACTIONS).filter((_, index) => !results[index].startsWith('Not run'))).toEqual(allowed);
  const present = [...readdirSync(project), ...readdirSync(outside)];
  expect(present.sort()).toEqual(['a.txt', 'out', 'secret.txt', ...made].sort());
});
