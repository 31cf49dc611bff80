import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runAgent, startAgent } from '../support/agent.js';
import { readText, savedForms } from '../support/files.js';
import { isRunning, PATIENTLY } from '../support/processes.js';
import { realTask } from '../support/real-task.js';
import { call } from '../support/scripted-model.js';

const promptSent = ({ model }) => model.requests[0].body.messages.at(-1).content;

test('the installed command repairs a real npm package', async () => {
  const { project, steps, expectRepaired } = realTask();
  const { exitCode, stdout, stderr, model } = await runAgent({ project, steps });
  expect({ exitCode, stdout }).toEqual({ exitCode: 0, stdout: 'Repaired gte.' });
  expect(stderr).toContain('> edit functions/gte.js');
  expectRepaired(model.results());
});

test('--version prints the version that was packaged', async () => {
  expect((await runAgent({ args: ['--version'] })).stdout).toBe('1.0.0');
});

test('words on the command line are a prompt', async () => {
  expect(promptSent(await runAgent({ args: ['explain', 'this'] }))).toBe('explain this');
});

test.each(Object.entries(savedForms('日志\nline two\n')))(
  'piped input comes before the prompt: %s',
  async (_, input) => {
    expect(promptSent(await runAgent({ args: ['-p', 'why?'], input }))).toBe('日志\nline two\n\nwhy?');
  },
);

test('an open stdin that stays silent does not hang the run', async () => {
  expect(await runAgent({ stdin: 'pipe' })).toMatchObject({ exitCode: 0, stdout: 'Done.' });
});

test.each([
  [[], /There is no prompt/],
  [['--frobnicate'], /unknown option '--frobnicate'/],
  [['--approval-mode', 'wild', '-p', 'x'], /plan, default, auto-edit, yolo/],
])('%j is refused before any request', async (args, message) => {
  const { exitCode, stderr, model } = await runAgent({ args });
  expect(stderr).toMatch(message);
  expect({ exitCode, requests: model.requests }).toEqual({ exitCode: 1, requests: [] });
});

test("a model's escape sequences do not reach the terminal", async () => {
  const { stdout } = await runAgent({ steps: ['a\x1b]0;title\x07b\x1b[2Jc\x08'] });
  expect(stdout).toBe('abc');
});

test('Ctrl+C ends the running command and exits 130', async () => {
  const command = 'sleep 600 & echo $! >pid.tmp; mv pid.tmp pid; wait';
  const { child, project } = await startAgent({ steps: [call('run_shell_command', { command })] });
  await expect.poll(() => existsSync(join(project, 'pid')), PATIENTLY).toBe(true);
  child.kill('SIGINT');
  expect((await child).exitCode).toBe(130);
  await expect.poll(() => isRunning(Number(readText(project, 'pid'))), PATIENTLY).toBe(false);
});
