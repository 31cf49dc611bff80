import { expect, test } from 'vitest';
import { advisedMessageOf } from '../../cli/base/errors.ts';
import { runAgent } from '../support/agent.js';

test.each([
  ['update the readme', 1, /qwen update --help.*\n.*begins with "update", use qwen -p/],
  ['sessions list --limt 3', 1, /--limit.*\n.*qwen sessions list --help/],
  ['-p please rollback', 1, /whole prompt in quotes/],
  ['doctr', 1, /Did you mean "qwen doctor"/],
  ['udpate', 1, /Did you mean "qwen update"/],
  ['session list', 1, /Did you mean "qwen sessions"/],
  ['version', 1, /qwen --version/],
  ['help mcp add', 0, /^Usage: qwen mcp add/],
])('qwen %s says what to type, and asks no model', async (line, code, message) => {
  const { exitCode, stdout, stderr } = await runAgent({ args: line.split(' '), steps: [] });
  expect(stdout + stderr).toMatch(message);
  expect(exitCode).toBe(code);
});

test.each(['help me', 'server is down', '-p doctr'])('qwen %s is a prompt', async (line) => {
  expect(await runAgent({ args: line.split(' ') })).toMatchObject({ exitCode: 0, stdout: 'Done.' });
});

test('a rule on the command line that can do nothing draws a warning', async () => {
  const args = ['--exclude-tools', 'Bsh,Read,skill,mcp__docs', '--allowed-tools', 'Bash(npm', 'Go.'];
  expect((await runAgent({ args })).stderr.split('\n')).toEqual([
    expect.stringMatching(/"Bash\(npm" has no effect/),
    expect.stringMatching(/"Bsh" names no tool/),
  ]);
});

test('with no model, the error names qwen auth', async () => {
  expect((await runAgent({ env: { OPENAI_API_KEY: '', OPENAI_BASE_URL: '' } })).stderr).toContain('"qwen auth"');
});

test("the system's refusal of a file gets a next step, and that of a port does not", () => {
  const failure = (fields) => advisedMessageOf(Object.assign(new Error('No'), fields));
  expect(failure({ code: 'EACCES', path: '/a' })).toMatch(/^No\. Check .*QWEN_HOME/);
  expect(failure({ code: 'ENOSPC' })).toMatch(/^No\. Free some space/);
  expect(failure({ code: 'EACCES', port: 80 })).toBe('No');
});
