// Many sessions can share a process, and none may see or slow another.
import { readFileSync, writeFileSync } from 'node:fs';
import { request as forward } from 'node:http';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startAcp } from '../support/acp.js';
import { readText, scratchFolder } from '../support/files.js';
import { PATIENTLY } from '../support/processes.js';
import { call, scriptedModel } from '../support/scripted-model.js';
import { serve } from '../support/servers.js';
import { openScripted } from './open.js';

const edit = (old_string, new_string, file_path = 'a.txt') => call('edit', { file_path, old_string, new_string });

/** An editor whose first read waits until it is released. */
function slowEditor() {
  const editor = { isReading: false };
  const released = new Promise((resolve) => {
    editor.release = resolve;
  });
  editor.read = async (path) => {
    const text = readFileSync(path, 'utf8');
    editor.isReading = true;
    return released.then(() => text);
  };
  return editor;
}

test("each ACP session sends its requests and its key through its own project's proxy", async () => {
  const model = await scriptedModel(['One.', 'Two.', 'Three.']);
  const { port } = new URL(model.env.OPENAI_BASE_URL);
  const projectWith = async (key) => {
    const keys = [];
    const HTTP_PROXY = await serve((request, response) => {
      keys.push(request.headers.authorization);
      const { method, headers } = request;
      const options = { host: '127.0.0.1', port, method, headers, path: new URL(request.url).pathname };
      request.pipe(forward(options, (reply) => reply.pipe(response.writeHead(reply.statusCode, reply.headers))));
    });
    const env = { HTTP_PROXY, OPENAI_API_KEY: key, OPENAI_BASE_URL: 'http://model.test/v1' };
    return { keys, cwd: scratchFolder({ '.qwen/settings.json': { env } }) };
  };
  const [first, second] = [await projectWith('first-key'), await projectWith('second-key')];
  const acp = await startAcp({ args: ['--trust'], env: { OPENAI_API_KEY: '', OPENAI_BASE_URL: '' } });
  const [one, two] = [await acp.open({ cwd: first.cwd }), await acp.open({ cwd: second.cwd })];
  for (const { sessionId } of [one, two, one]) await acp.prompt(sessionId, 'Hello.');
  expect([first.keys, second.keys]).toEqual([['Bearer first-key', 'Bearer first-key'], ['Bearer second-key']]);
  await acp.end();
});

test("a slow edit holds up no other session, and neither session's change is lost", async () => {
  const [project, editor] = [scratchFolder({ 'a.txt': 'one\ntwo\n' }), slowEditor()];
  const slow = await openScripted({ project, editor, steps: [edit('one', '1'), 'Done.'] });
  const quick = await openScripted({ project, steps: [edit('two', '2'), 'Done.'] });
  const slowTurn = slow.say('Edit.');
  await expect.poll(() => editor.isReading, PATIENTLY).toBe(true);
  await quick.say('Edit.');
  expect(readText(project, 'a.txt')).toBe('one\n2\n');
  editor.release();
  await slowTurn;
  expect(readText(project, 'a.txt')).toBe('1\n2\n');
});

test('what the user saves while an edit is under way is kept', async () => {
  const editor = slowEditor();
  const { say, project } = await openScripted({
    files: { 'a.txt': 'one\n' },
    editor,
    steps: [edit('one', '1'), 'Done.'],
  });
  const turn = say('Edit.');
  await expect.poll(() => editor.isReading, PATIENTLY).toBe(true);
  writeFileSync(join(project, 'a.txt'), 'one\nmine\n');
  editor.release();
  await turn;
  expect(readText(project, 'a.txt')).toBe('1\nmine\n');
});

test('a cancelled edit does not land, whether it was under way or waiting for another', async () => {
  const editor = slowEditor();
  const delegate = (prompt) => call('agent', { description: prompt, prompt });
  const steps = [[delegate('left'), delegate('right')], edit('one', '1'), edit('two', '2')];
  const { say, session, events, project } = await openScripted({ files: { 'a.txt': 'one\ntwo\n' }, editor, steps });
  const turn = say('Edit.');
  const asked = () => events.filter(({ type, parentCallId }) => type === 'reply' && parentCallId).length;
  await expect.poll(() => editor.isReading && asked(), PATIENTLY).toBe(2);
  await session.send({ type: 'interrupt' });
  editor.release();
  expect((await turn).reason).toBe('interrupted');
  expect(readText(project, 'a.txt')).toBe('one\ntwo\n');
});
