import { expect, test } from 'vitest';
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
