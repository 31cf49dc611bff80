import { expect, test } from 'vitest';
import { PATIENTLY } from '../../support/processes.js';
import { KEYS, startTerminalAgent } from '../../support/terminal.js';

const settings = { ui: { enableFollowupSuggestions: false } };
const promptOf = (model, index) => model.requests[index].body.messages.findLast(({ role }) => role === 'user').content;

test('an escaped path sends its file, a lone @ only the text, and a 1 MB paste one prompt', async () => {
  const { type, waitFor, model, output } = await startTerminalAgent({
    steps: ['First reply.', 'Second reply.', 'Third reply.'],
    files: { 'my notes.txt': 'The code is 4711.' },
    settings: { ...settings, model: { generationConfig: { contextWindowSize: 2_000_000 } } },
  });
  type('Read @my\\ notes.txt\r');
  await waitFor('First reply.');
  expect(promptOf(model, 0)).toContain('The code is 4711.');

  type('Meet me @\r');
  await waitFor('Second reply.');
  expect(promptOf(model, 1)).toBe('Meet me @');

  const text = `\x1b]0;pasted title\x07${'\tA line of a long paste, in 中文 too.  \n'.repeat(25_000)}end`;
  type(`\x1b[200~${text.replaceAll('\n', '\r')}\x1b[201~`);
  await waitFor('[Pasted 25001 lines]');
  expect(model.requests).toHaveLength(2);
  type(KEYS.enter);
  await waitFor('Third reply.');
  expect(promptOf(model, 2) === text).toBe(true);
  expect(output()).not.toContain('\x1b]0;pasted title');
});

test('the cursor follows wide characters, and Ctrl+X goes through an editor that may fail', async () => {
  const { type, waitFor, terminal, model } = await startTerminalAgent({
    steps: ['Got it.'],
    files: { 'edit.sh': 'grep -q again "$1" && exit 1; echo ready; read -r words; echo " $words" >>"$1"' },
    env: { EDITOR: 'sh edit.sh' },
    settings,
  });
  type(`中文ab${KEYS.left}`);
  await waitFor('> 中文ab');
  await expect.poll(() => terminal.buffer.active.cursorX, PATIENTLY).toBe('> '.length + 5);

  type(KEYS.ctrl('x'));
  await waitFor('ready');
  type('again\r');
  await waitFor('> 中文ab again');
  type(KEYS.ctrl('x'));
  await waitFor('The editor "sh edit.sh" failed.');
  type(` 🙂${KEYS.enter}`);
  await waitFor('Got it.');
  expect(promptOf(model, 0)).toBe('中文ab again 🙂');
});
