import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runAgent, startAgent } from '../support/agent.js';
import { readJson, readText, scratchFolder } from '../support/files.js';
import { isRunning, PATIENTLY } from '../support/processes.js';
import { call } from '../support/scripted-model.js';

const agentFile = (name, fields) => ({
  [`.qwen/agents/${name}.md`]: `---\nname: ${name}\ndescription: For tests\n${fields}\n---\nYou are ${name}.`,
});
const delegate = (subagent_type, prompt = 'Do it', name = 'agent') =>
  call(name, { description: 'Part', prompt, subagent_type });
const write = (file_path, content = 'x') => call('write_file', { file_path, content });
const toolNames = ({ body }) => body.tools.map((tool) => tool.function.name);

test("a subagent has its own history, tools and model, and its mode only narrows the parent's", async () => {
  const home = scratchFolder({
    ...agentFile('reader', 'tools: [read_file]\nmodel: small'),
    ...agentFile('bold', 'approvalMode: yolo'),
    ...agentFile('shy', 'approvalMode: plan'),
  });
  const steps = [
    delegate('reader', 'Do it', 'task'),
    write('a'),
    'One.',
    delegate('bold'),
    call('run_shell_command', { command: 'touch b' }),
    'Two.',
    delegate('shy'),
    write('c'),
    'Three.',
    delegate('nobody'),
    'Done.',
  ];
  const { model, project } = await runAgent({
    home,
    steps,
    args: ['--approval-mode', 'auto-edit', '-p', 'The secret task'],
  });
  const own = model.requests[1];
  expect([own.body.model, toolNames(own), own.body.messages.slice(1)]).toEqual([
    'small',
    ['read_file'],
    [{ role: 'user', content: 'Do it' }],
  ]);
  expect(own.body.messages[0].content).toMatch(/^You are reader\./);
  expect(toolNames(model.requests[4])).not.toContain('agent');
  expect([...'abc'].filter((name) => existsSync(join(project, name)))).toEqual([]);
  expect(model.results()).toEqual(['One.', 'Two.', 'Three.', expect.stringContaining('There is no subagent "nobody"')]);
});

test('calls in one reply run together, their edits of one file both last, and their messages name their call', async () => {
  const waiting = [];
  // Neither is answered until both have asked.
  const together = async ({ body }) => {
    await new Promise((resolve) => waiting.push(resolve) === 2 && waiting.map((each) => each()));
    const word = body.messages[1].content;
    return call('edit', { file_path: 'both.txt', old_string: word, new_string: word.toUpperCase() });
  };
  const steps = [
    [delegate(undefined, 'left'), delegate(undefined, 'right')],
    together,
    together,
    'Edited.',
    'Edited.',
    'Done.',
  ];
  const { project, stdout } = await runAgent({
    files: { 'both.txt': 'left right' },
    steps,
    args: ['--yolo', '-o', 'json', '-p', 'Go'],
  });
  expect(readText(project, 'both.txt')).toBe('LEFT RIGHT');
  const [first, ...later] = JSON.parse(stdout).filter(({ type }) => type === 'assistant');
  expect(new Set(later.map((message) => message.parent_tool_use_id))).toEqual(
    new Set([...first.message.content.map(({ id }) => id), null]),
  );
});

test("a subagent's approval reaches the user, and Ctrl+C reaches its command", async () => {
  const steps = [delegate(), call('run_shell_command', { command: 'echo $$ >pid; exec sleep 60' })];
  const { child, project } = await startAgent({
    steps,
    args: ['--input-format', 'stream-json', '-o', 'stream-json'],
    stdin: 'pipe',
  });
  const send = (message) => child.stdin.write(`${JSON.stringify(message)}\n`);
  send({ type: 'control_request', request_id: '1', request: { subtype: 'initialize' } });
  send({ type: 'user', message: { content: 'Go' } });
  child.stdout.on('data', (bytes) => {
    const request_id = /"request_id":"([^"]+)","request":\{"subtype":"can_use_tool"/.exec(bytes)?.[1];
    if (request_id)
      send({ type: 'control_response', response: { subtype: 'success', request_id, response: { behavior: 'allow' } } });
  });
  await expect.poll(() => readText(project, 'pid'), PATIENTLY).toMatch(/\d\n/);
  child.kill('SIGINT');
  expect([(await child).exitCode, isRunning(Number(readText(project, 'pid')))]).toEqual([130, false]);
});

test("a skill's body reaches the model only when it is used, and its files are then readable", async () => {
  const home = scratchFolder({
    '.qwen/skills/ship/SKILL.md': '---\nname: ship\ndescription: When releasing\n---\nSign as {{model}}.',
    '.qwen/skills/ship/steps.txt': 'tag it\n',
  });
  const read = call('read_file', { file_path: join(home, '.qwen/skills/ship/steps.txt') });
  const { model } = await runAgent({
    home,
    args: ['-p', 'Go'],
    steps: [read, call('skill', { skill: 'ship', args: 'now' }), read, 'Done.'],
  });
  expect(JSON.stringify(model.requests[1].body)).toMatch(/^(?!.*Sign as).*ship: When releasing/s);
  expect(model.results()).toEqual([
    expect.stringContaining('Not run'),
    expect.stringMatching(/skills.ship\n\nSign as scripted\.\n+Arguments: now/),
    expect.stringContaining('tag it'),
  ]);
  const typed = await runAgent({ home, args: ['-p', '/ship $& later'] });
  expect(typed.model.requests[0].body.messages[1].content).toMatch(/Sign as scripted\.\n+Arguments: \$& later$/);
});

test('/statusline has a subagent write the setting', async () => {
  const statusLine = { type: 'command', command: 'echo hi' };
  const save = ({ body }) =>
    write(/Settings file: (.*)/.exec(body.messages[1].content)[1], JSON.stringify({ ui: { statusLine } }));
  const { home, stdout, model } = await runAgent({
    args: ['--yolo', '-p', '/statusline say hi'],
    steps: [save, 'It says hi.'],
  });
  expect([readJson(home, '.qwen', 'settings.json').ui, stdout]).toEqual([{ statusLine }, 'It says hi.']);
  expect(model.requests[0].body.messages[1].content).toContain('say hi');
});
