// The audit log of the installed command, which talks to a scripted model.
import { readdirSync } from 'node:fs';
import { hostname, userInfo } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runTools } from '../support/agent.js';
import { readText, scratchFolder } from '../support/files.js';
import { call } from '../support/scripted-model.js';
import { CLOSED_PORT_URL, serve } from '../support/servers.js';
import { recordsIn } from './support.js';

const sh = (command) => call('run_shell_command', { command });
const homeWith = (telemetry, more) =>
  scratchFolder({ '.qwen/settings.json': { telemetry: { enabled: true, ...telemetry }, ...more } });

test('it says who did what and who decided, without content, prompts or keys', async () => {
  const home = homeWith(
    { outfile: '~/logs/audit.jsonl' },
    { permissions: { allow: ['Bash(exit *)', 'Write'], deny: ['Bash(rm *)'] } },
  );
  const steps = [
    call('write_file', { file_path: 'a.txt', content: 'CONTENT' }),
    sh('exit 3'),
    sh('rm a.txt'),
    sh('curl -H "Authorization: Bearer abcdefgh123" http://me:hunter2@host.test/sk-the-model-key'),
  ];
  const { project } = await runTools(steps, {
    home,
    args: ['-p', 'PROMPT'],
    env: { OPENAI_API_KEY: 'sk-the-model-key' },
  });
  const records = recordsIn(home, 'logs/audit.jsonl');
  const step = (...events) => ['model_request', ...events, 'tool_call'];
  expect(records.map(({ event }) => event)).toEqual([
    ...[
      'session_start',
      'prompt',
      ...step('tool_decision'),
      ...step('tool_decision'),
      ...step(),
      ...step(),
      'model_request',
      'session_end',
    ],
  ]);
  const common = {
    formatVersion: 1,
    user: userInfo().username,
    host: hostname(),
    session: records[0].session,
    frontEnd: 'headless',
    sandbox: 'off',
  };
  expect(records.filter(({ event }) => event === 'tool_call')).toMatchObject([
    {
      ...common,
      tool: 'write_file',
      paths: [join(project, 'a.txt')],
      decision: 'allow',
      decidedBy: 'allow_rule Write',
      outcome: 'ok',
    },
    { command: 'exit 3', decidedBy: 'allow_rule Bash(exit *)', exitCode: 3 },
    { command: 'rm a.txt', decision: 'deny', decidedBy: 'deny_rule Bash(rm *)', outcome: 'denied' },
    { command: 'curl -H "Authorization: Bearer ***" http://me:***@host.test/***', decidedBy: 'nobody to ask' },
  ]);
  expect(readText(home, 'logs/audit.jsonl')).not.toMatch(/CONTENT|PROMPT|sk-the/);
});

test('processes share a file, and logPrompts adds the text', async () => {
  const home = homeWith({ outfile: '~/audit.jsonl', logPrompts: true });
  const prompts = ['a', 'b', 'c'].map((letter) => letter.repeat(50_000));
  await Promise.all(prompts.map((prompt) => runTools([sh('true')], { home, args: ['-y', '-p', prompt] })));
  expect(
    recordsIn(home, 'audit.jsonl')
      .flatMap(({ prompt }) => prompt ?? [])
      .sort(),
  ).toEqual(prompts);
});

test('a project cannot turn it on, or say where it goes', async () => {
  const files = { '.qwen/settings.json': { telemetry: { enabled: true, outfile: 'audit.jsonl' } } };
  const { stderr, project } = await runTools([], { files, args: ['--trust', '-p', 'Go.'] });
  expect([readdirSync(project), stderr]).toEqual([['.qwen'], expect.stringContaining('a project cannot set it')]);
});

test('a collector that is down, or never answers, holds up no call', async () => {
  for (const otlpEndpoint of [CLOSED_PORT_URL, await serve(() => {})]) {
    const { results, stderr } = await runTools([sh('echo ran')], { home: homeWith({ otlpEndpoint }) });
    expect(results).toEqual(['ran\n[Exit code 0.]']);
    expect(stderr.match(/Audit records are not reaching/g)).toHaveLength(1);
  }
});
