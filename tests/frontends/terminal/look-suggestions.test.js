import fc from 'fast-check';
import { expect, test } from 'vitest';
import { tipIn, usablePrediction } from '../../../cli/frontends/terminal/look/suggestion-text.ts';

test.each([
  'run the tests',
  'fix the error in parse_args.py',
  'add a test for snake_case_names',
  'commit',
  'Yes',
  '/review',
  '运行测试',
  'テストを実行して',
  'запусти тесты',
])('"%s" is suggested', (text) => {
  expect(usablePrediction(text)).toBe(text);
  expect(usablePrediction(` "${text}"\n`)).toBe(text);
});

test.each([
  '',
  'banana',
  '好',
  '测'.repeat(31),
  'go '.repeat(13),
  `read ${'x'.repeat(95)}`,
  'looks good to me',
  'Thanks a lot',
  '太好了',
  "I'll run the tests",
  'Let me check that',
  'Run it. Then commit',
  '运行测试。然后提交',
  'run **all** tests',
  '- run the tests',
  'run `npm test`',
  'run the\ntests',
  'Suggestion: run the tests',
  'API Error 500 from the server',
  'NONE',
  'No suggestion here',
  '(stays quiet)',
])('%j is discarded', (text) => {
  expect(usablePrediction(text)).toBeUndefined();
});

test("a reply's last tip gives the suggestion", () => {
  expect(tipIn('Tip: type `one` to go.\n\n> **Tip:** type `post comments` to publish.')).toBe('post comments');
  expect(tipIn('Type `this` if you like.')).toBeUndefined();
});

test('a suggestion is always one short line without controls', () => {
  const answer = fc.string({ unit: fc.constantFrom('run ', 'it', '中', '\x1b[2J', '\x1b', '\x9b', '\t', '\n', '"') });
  const property = fc.property(answer, (text) => {
    for (const suggestion of [usablePrediction(text), tipIn(`Tip: type \`${text}\``)]) {
      expect(suggestion ?? 'none').toMatch(/^\P{Cc}{1,99}$/u);
    }
  });
  fc.assert(property);
});
