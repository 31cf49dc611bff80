import fc from 'fast-check';
import { expect, test } from 'vitest';
import { findMentions } from '../../cli/base/text/mention-syntax.ts';
import { attachMentions } from '../../cli/tools/files/mentions.ts';
import { runAgent } from '../support/agent.js';
import { PNG, PNG_IMAGE, toolContext } from './context.js';

const files = { 'a.ts': 'A', 'b c.md': 'B', 'example.com': 'E', '@types/d.ts': 'D', '报告1.md': 'R' };
const attachedIn = (text) => [...text.matchAll(/<file path="(.*)">/g)].map(([, path]) => path);

test.each([
  ['Explain @a.ts.', ['a.ts']],
  ["(@a.ts's and @b\\ c.md), again @./a.ts?", ['a.ts', 'b c.md']],
  ['@a.ts,@@types/d.ts:12', ['a.ts', '@types/d.ts']],
  ['看看@a.ts的内容，还有@报告1.md。', ['a.ts', '报告1.md']],
  ['Mail me@example.com @ noon, @nobody @a.ts.bak @... @/ @a.ts/x @\0', []],
])('%j attaches %j', async (prompt, expected) => {
  const { text, notices } = await attachMentions(prompt, toolContext(files));
  expect([text.startsWith(prompt), attachedIn(text), notices]).toEqual([true, expected, []]);
});

test('any name is found, with its spaces escaped and punctuation after it', () => {
  const name = fc.stringMatching(/^[a-z界][a-z0-9界 ._/-]{0,12}[a-z]$/);
  fc.assert(
    fc.property(name, fc.constantFrom('', '.', '?!', ').', ', and', '。好'), (path, after) => {
      expect(findMentions(`See @${path.replaceAll(' ', '\\ ')}${after}`)[0]).toContain(path);
    }),
  );
});

test('a folder attaches its text files, without the ignored and the hidden', async () => {
  const tree = {
    '.gitignore': '*.log',
    '.qwenignore': 'q',
    's/a': 'A',
    's/t/b': 'B',
    's/x.log': '',
    's/q': '',
    's/h': '',
    's/p': PNG,
  };
  const { text } = await attachMentions('@s', toolContext(tree, { isHidden: (path) => path.endsWith('/s/h') }));
  expect(text).toBe('@s\n\n<file path="s/a">\nA\n</file>\n\n<file path="s/t/b">\nB\n</file>');
});

test('a large folder is bounded, and says what was left out', async () => {
  const tree = Object.fromEntries([...'abcdef'].map((name) => [`s/${name}`, 'twenty bytes a line\n'.repeat(1400)]));
  const { text, notices } = await attachMentions('@s @s/f', toolContext(tree));
  expect(attachedIn(text)).toEqual(['s/f', 's/a', 's/b']);
  expect(notices).toEqual(['Not attached: s/c, s/d, s/e: s is too large for one prompt.']);
});

test('an image is attached as one, and what is refused or binary is left out with a notice', async () => {
  const authorize = async ({ path }) => (path.endsWith('key') ? { allow: false, reason: 'denied.' } : { allow: true });
  const context = toolContext({ picture: PNG, key: 'hunter2', blob: Buffer.of(1, 0, 2) }, { authorize });
  const { text, images, notices } = await attachMentions('@picture @key @blob', context);
  expect(images).toEqual([PNG_IMAGE]);
  expect(notices).toEqual(['Not attached: key: denied.', expect.stringMatching(/blob is a binary file/)]);
  expect(text).not.toContain('hunter2');
});

test('a headless prompt reaches the model with its file', async () => {
  const { model } = await runAgent({ args: ['-p', 'Explain @a.ts'], files });
  expect(model.requests[0].body.messages.at(-1).content).toContain('<file path="a.ts">\nA\n</file>');
});
