// A front end gets every fact from an event, and none from its prose.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PATIENTLY } from '../support/processes.js';
import { call } from '../support/scripted-model.js';
import { openScripted } from './open.js';

const ofType = (events, wanted) => events.filter(({ type }) => type === wanted);

test("events repeat their prompt's id, and a turn's end names the next", async () => {
  const { session, events } = await openScripted({ steps: ['One.', 'Two.'] });
  for (const id of ['a', 'b']) await session.send({ type: 'prompt', id, text: 'Same words.' });
  await expect.poll(() => ofType(events, 'turn_ended').length, PATIENTLY).toBe(2);
  expect(events.map(({ promptId }) => promptId).join('')).toMatch(/^a{4,}b{4,}$/);
  expect(ofType(events, 'turn_ended').map(({ nextPromptId }) => nextPromptId)).toEqual(['b', undefined]);
});

test('a tool event has its kind, title, paths and exit code, also when it is replayed', async () => {
  const calls = [
    call('read_file', { file_path: 'a.txt', offset: 1 }),
    call('run_shell_command', { command: 'exit 3' }),
  ];
  const { say, session, events, project } = await openScripted({
    files: { 'a.txt': '1\n2\n' },
    steps: [...calls, 'Done.'],
  });
  await say('Go.');
  for (const seen of [events, await session.replay()]) {
    expect(ofType(seen, 'tool_finished')).toMatchObject([
      { call: { kind: 'read', title: 'Read a.txt', locations: [{ path: join(project, 'a.txt'), line: 2 }] } },
      { call: { kind: 'execute', title: 'exit 3' }, exitCode: 3 },
    ]);
  }
});

test('an approval has a reason code and its choices, and the model hears of changed arguments', async () => {
  const steps = [call('run_shell_command', { command: 'mkdir one' }), 'Done.'];
  const { say, session, events, model } = await openScripted({ steps, flags: {}, canAsk: true });
  const answer = { allow: true, input: { command: 'mkdir two' } };
  session.subscribe(
    ({ type, requestId }) => type === 'approval_requested' && session.send({ type: 'answer', requestId, answer }),
  );
  await say('Go.');
  const [{ reason, choices }] = ofType(events, 'approval_requested');
  expect(reason.code).toBe('command');
  expect(choices.map(({ id, covers }) => [id, covers])).toEqual([
    ['proceed_once', undefined],
    ['proceed_always', ['Bash(mkdir one)']],
    ['proceed_always_user', ['Bash(mkdir one)']],
    ['cancel', undefined],
  ]);
  expect(model.results()).toEqual([expect.stringContaining('The user changed command before approving')]);
});

test('a rewind, a compaction and a clear each say that history changed', async () => {
  const { say, session, events } = await openScripted({ steps: ['One.', 'Two.', 'A summary.'] });
  await say('First.');
  await say('Second.');
  const { messageId } = ofType(events, 'user_message')[1];
  await session.send({ type: 'rewind', messageId, conversation: true, files: false });
  await say('/compress');
  await say('/clear');
  expect(ofType(events, 'history_changed').map(({ cause }) => cause)).toEqual(['rewind', 'compaction', 'clear']);
});
