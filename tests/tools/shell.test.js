import { expect, test } from 'vitest';
import { runTools } from '../support/agent.js';
import { readText } from '../support/files.js';
import { isRunning, PATIENTLY } from '../support/processes.js';
import { call } from '../support/scripted-model.js';

const shell = (command, more) => call('run_shell_command', { command, ...more });
const expectEnded = (project) => expect.poll(() => isRunning(Number(readText(project, 'pid'))), PATIENTLY).toBe(false);

test('output and errors come in order, with the exit code', async () => {
  const { results } = await runTools([shell('echo a; echo b >&2; echo c; exit 3')]);
  expect(results).toEqual(['a\nb\nc\n[Exit code 3.]']);
});

test('the output of a quick command is never lost', async () => {
  const { results } = await runTools([Array.from({ length: 1000 }, (_, index) => shell(`echo hi ${index}`))]);
  expect(results).toEqual(Array.from({ length: 1000 }, (_, index) => `hi ${index}\n[Exit code 0.]`));
});

test('a command returns when its shell exits, and what it left running ends with the agent', async () => {
  const { results, project } = await runTools([shell('sleep 600 & echo $! >pid; echo ok')]);
  expect(results[0]).toMatch(/^ok\n\[Exit code 0. It left a job running, which logs to /);
  await expectEnded(project);
});

test('a background job logs to a file and ends with the agent', async () => {
  const readLog = ({ body }) => shell(`until grep up ${body.messages.at(-1).content.split(' ').at(-1)}; do :; done`);
  const { results, project } = await runTools([
    shell('echo $$ >pid; echo up; sleep 600', { is_background: true }),
    readLog,
  ]);
  expect(results[1]).toBe('up\n[Exit code 0.]');
  await expectEnded(project);
});

test('a timeout ends the whole process group and returns the output so far', async () => {
  const command = `echo begun; sh -c 'trap "" TERM; echo $$ >pid; exec sleep 600' | cat`;
  const { results, project } = await runTools([shell(command, { timeout: 3000 })]);
  expect(results[0]).toMatch(/^begun\n\[Timed out after 3000 ms/);
  await expectEnded(project);
});

test('of a gigabyte of output, the head and the tail are kept', async () => {
  const { results } = await runTools([shell('echo first; yes | head -c 1000000000; echo last')]);
  expect(results[0]).toMatch(/^first\n[y\n]+\[\d{9} bytes left out.*\][y\n]+last\n\[Exit code 0.\]$/);
  expect(results[0].length).toBeLessThan(31_000);
});

test('a command has no stdin and no terminal to wait on', async () => {
  const { results } = await runTools([shell('cat; read -r answer </dev/tty || echo no terminal')]);
  expect(results[0]).toMatch(/no terminal\n\[Exit code 0.\]$/);
});

test("commands get the user's variables, but neither the key nor the private Node", async () => {
  const env = { MINE: 'kept', NODE_OPTIONS: '--require /no/such/file' };
  const { results } = await runTools([shell('printenv | grep -E "MINE|NODE|KEY|^PATH" | sort')], { env });
  expect(results[0].split('\n').slice(0, -1)).toEqual([
    'MINE=kept',
    'NODE_OPTIONS=--require /no/such/file',
    `PATH=${process.env.PATH}`.replace(/^(.{2000}).+/, '$1… [line cut]'),
  ]);
});
