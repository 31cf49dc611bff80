import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { openScripted, sent, sentText } from '../agent/open.js';
import { runAgent } from '../support/agent.js';
import { readJson, readText } from '../support/files.js';
import { call, sendError } from '../support/scripted-model.js';

const WRITE = call('write_file', { file_path: 'a.txt', content: 'one\ntwo\n' });

test('the installed command runs a slash command without asking the model', async () => {
  const { stdout, model, exitCode } = await runAgent({ args: ['-p', '/about'] });
  expect([exitCode, stdout, model.requests]).toEqual([0, expect.stringMatching(/Model.*scripted/), []]);
});

test('the commands that report', async () => {
  const { say, model, session } = await openScripted({
    steps: [WRITE, { text: 'Done.', usage: { inputTokens: 5000, outputTokens: 7 } }],
  });
  await say('Write.');
  for (const [command, pattern] of [
    ['/?', /\/compress/],
    ['/stats', /Tool calls\W+1.*\+2 -0.*Requests\W+2/s],
    ['/context', /About 5,007 of/],
    ['/tools', /read_file/],
    ['/mcp', /No MCP server/],
    ['/bug a&b c', /title=a%26b%20c&body=Version/],
    ['/model', /scripted/],
    ['/approval-mode', /is yolo/],
    ['/permissions', /no rules/],
    ['/memory', /no instruction file/],
  ]) {
    const { answer } = await say(command);
    expect(answer, command).toMatch(pattern);
    expect(answer).not.toMatch(/undefined|sk-test-key-123/);
  }
  const { answer } = await say('/help');
  for (const { name } of session.state().commands) expect(answer).toContain(`/${name}`);
  expect(model.requests).toHaveLength(2);
});

test('a mistake is an error that says what to do, and a path is no command', async () => {
  const { say, model, project } = await openScripted();
  for (const [command, message] of [
    ['/nonsense', '/help'],
    ['/export', 'Nothing is recorded'],
    ['/export pdf', 'Choose from'],
    ['/rename', 'Give a title'],
    ['/rename --auto', 'fast model'],
    ['/approval-mode wild', 'auto-edit'],
    ['/permissions allow', 'Write allow'],
    ['/permissions remove Edit', 'not in your user settings'],
    ['/memory add --global', 'Write /memory'],
  ]) {
    expect(await say(command), command).toMatchObject({ reason: 'error', message: expect.stringContaining(message) });
  }
  await say('/src/app.js fails');
  expect([sent(model), readdirSync(project)]).toEqual([[{ role: 'user', content: '/src/app.js fails' }], []]);
});

test('/clear starts a new session, and a failed /compress changes nothing', async () => {
  const { say, model, session } = await openScripted({
    steps: ['One.', ({ response }) => sendError(response, 401, 'No.'), 'Two.', 'Three.'],
  });
  await say('First.');
  expect(await say('/compress keep names')).toMatchObject({ reason: 'error' });
  expect(sentText(model)).toContain('keep names');
  await say('Second.');
  expect(sent(model).map(({ content }) => content)).toEqual(['First.', 'One.', 'Second.']);
  const { id } = session.state();
  await say('/clear');
  await say('Third.');
  expect(sent(model)).toHaveLength(1);
  expect(session.state().id).not.toBe(id);
});

test('/model, /permissions and /approval-mode take effect at once', async () => {
  const { say, model, home } = await openScripted({ flags: {}, steps: Array(4).fill([WRITE, 'Done.']).flat() });
  const canWriteAfter = async (command) => {
    expect(await say(command)).toMatchObject({ reason: 'done' });
    await say('Write.');
    return !model.results().at(-1).startsWith('Not run');
  };
  expect(await canWriteAfter('/model other')).toBe(false);
  expect(await canWriteAfter('/permissions allow Edit(./a.txt)')).toBe(true);
  expect(await canWriteAfter('/permissions remove Edit(./a.txt)')).toBe(false);
  expect(await canWriteAfter('/approval-mode auto-edit')).toBe(true);
  expect(model.requests.at(-1).body.model).toBe('other');
  await say('/model --fast quick');
  expect(readJson(home, '.qwen/settings.json')).toMatchObject({ model: { name: 'other' }, fastModel: 'quick' });
});

test('/memory keeps a line, and /init asks the model', async () => {
  const { say, model, project, home, events } = await openScripted({ files: { 'QWEN.md': '# Notes\r\nOld' } });
  await say('/memory add Use tabs.');
  await say('/memory add --global Be brief.');
  expect([readText(project, 'QWEN.md'), readText(home, '.qwen/QWEN.md')]).toEqual([
    '# Notes\r\nOld\r\n- Use tabs.\r\n',
    '- Be brief.\n',
  ]);
  expect((await say('/memory show')).answer).toMatch(/Be brief.*Use tabs/s);
  await say('/init');
  expect(sent(model)[0].content).toMatch(/^Write QWEN.md/);
  expect(events.find(({ type }) => type === 'user_message').text).toBe('/init');
});

test('/export writes a new file each time, and text stays text in HTML', async () => {
  const markup = '</p></title><script>alert(1)</script>';
  const reply = { text: markup, reasoning: markup, calls: [call(markup, { markup })] };
  const { say, project } = await openScripted({ steps: [reply, 'Done.'] });
  await say(`Say ${markup}`);
  await say(`/rename ${markup}`);
  const exported = async (format) => readText(project, (await say(`/export ${format}`)).answer.split(' ').at(-1));
  const html = await exported('');
  expect(html).not.toContain('<script');
  expect(html).toContain('&#60;script&#62;');
  expect(await exported('md')).toMatch(/## User.*### Tool.*## Assistant\n\nDone/s);
  const { messages, ...header } = JSON.parse(await exported('json'));
  expect(header).toMatchObject({ formatVersion: 1, title: markup });
  expect(messages.map(({ role }) => role)).toEqual(['user', 'assistant', 'tool', 'assistant']);
  expect(
    (await exported('jsonl'))
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toEqual([header, ...messages]);
  await exported('html');
  expect(readdirSync(project)).toHaveLength(5);
});
