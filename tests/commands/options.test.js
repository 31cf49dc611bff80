import { Command } from 'commander';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { addToList, parseCount, parseDuration } from '../../cli/base/console/option-values.ts';
import { addAgentOptions, withUsualSpellings } from '../../cli/command-line/agent-options.ts';
import { runAgent } from '../support/agent.js';
import { run } from '../support/processes.js';

function respelled(...args) {
  const program = addAgentOptions(new Command());
  program.command('mcp');
  return withUsualSpellings(args, program);
}

test('counts and times', () => {
  expect(['0', '12', '-1'].map(parseCount)).toEqual([0, 12, Number.POSITIVE_INFINITY]);
  expect(['90', '250ms', '5m', '1.5h'].map(parseDuration)).toEqual([90_000, 250, 300_000, 5_400_000]);
  for (const text of ['', '1.5', '-2', '1e3', 'x']) expect(() => parseCount(text)).toThrow('whole number');
  for (const text of ['', '0', '5d', '999h']) expect(() => parseDuration(text)).toThrow('Give a time');
});

test('a list reads the same joined or repeated', () => {
  const item = fc.stringMatching(/^[a-z_]{1,6}(\([a-z ,*]{0,8}\))?$/);
  fc.assert(
    fc.property(fc.array(item), (items) => {
      expect(addToList(items.join(', '))).toEqual(items);
      expect(items.reduce((list, each) => addToList(each, list), [])).toEqual(items);
    }),
  );
});

test("other spellings are understood, but not in a value or a subcommand's arguments", () => {
  expect(respelled('--addDir=a=B', '--openaiApiKey', 'k')).toEqual([
    '--include-directories=a=B',
    '--openai-api-key',
    'k',
  ]);
  for (const args of [
    ['-p', '--addDir'],
    ['--', '--addDir'],
    ['mcp', 'add', 'name', 'server', '--add-dir', '--allowedTools'],
  ]) {
    expect(respelled(...args)).toEqual(args);
  }
});

test.skipIf(process.platform === 'win32')('bash completes commands and options', async () => {
  const { stdout: script } = await runAgent({ args: ['completion', 'bash'] });
  const attempt = `try() { COMP_WORDS=(qwen "$@"); COMP_CWORD=$#; _qwen_complete; echo "\${COMPREPLY[*]}"; }`;
  const { all } = await run('bash', [
    '-c',
    `${script}\n${attempt}\ntry sess; try sessions re; try sessions list --j; try -y --fork`,
  ]);
  expect(all.split('\n')).toEqual(['sessions', 'rename', '--json', '--fork-session']);
});
