import { expect, test } from 'vitest';
import { BUILT_IN_TOOLS, QUESTION_TOOLS } from '../../cli/tools/built-in.ts';
import { runTools } from '../support/agent.js';
import { call } from '../support/scripted-model.js';
import { ALLOW, prepare, toolContext } from './context.js';

test('todo_write takes a list, even one sent as text', async () => {
  const todos = JSON.stringify([
    { id: 1, content: 'Read', status: 'completed' },
    { id: 2, content: 'Fix', status: 'in_progress' },
  ]);
  const bad = call('todo_write', { todos: [{ content: 'Read', status: 'done' }] });
  const { results } = await runTools([call('todo_write', { todos }), bad], { args: ['-p', 'Plan.'] });
  expect(results[0]).toBe('The list is saved: 1 of 2 done.');
  expect(results[1]).toMatch(/todos.0.status must be one of pending, in_progress, completed/);
});

test.each([
  ['a front end', { answers: ['Red'] }],
  ['an SDK program', { input: { answers: { 0: 'Red' } } }],
])('ask_user_question reports the answers of %s', async (_, consent) => {
  const questions = ['Colour?', 'Size?'].map((question) => ({ question, options: [{ label: 'Red' }] }));
  const asked = await prepare('ask_user_question', { questions }, toolContext());
  expect(await asked.preview()).toEqual({ kind: 'questions', questions });
  expect(await asked.run({ ...ALLOW, ...consent })).toBe('Colour?\nAnswer: Red\n\nSize?\nAnswer: (no answer)');
});

test('exit_plan_mode shows the plan and reports the approval', async () => {
  const asked = await prepare('exit_plan_mode', { plan: '1. Fix it' }, toolContext());
  expect([asked.access, await asked.preview()]).toEqual([{ kind: 'question' }, { kind: 'plan', plan: '1. Fix it' }]);
  expect(await asked.run({ ...ALLOW, mode: 'auto-edit' })).toMatch(/approved the plan/);
});

test('the declarations of all tools fit in 6,000 bytes', () => {
  const declared = [...BUILT_IN_TOOLS, ...QUESTION_TOOLS].map(({ name, description, parameters }) => ({
    type: 'function',
    function: { name, description, parameters },
  }));
  expect(Buffer.byteLength(JSON.stringify(declared))).toBeLessThan(6000);
  expect(declared[0].function.parameters.properties.offset).toEqual({ type: 'integer', description: 'Lines to skip' });
});
