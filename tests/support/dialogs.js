import { KEYS } from './terminal.js';

/** Waits for a question, types the answer and presses Enter. */
export async function answer(terminal, question, keys = '') {
  await terminal.waitFor(question);
  terminal.type(keys + KEYS.enter);
}

/** Keys that replace a field's text. */
export const instead = (text) => KEYS.ctrl('u') + text;

/** Waits for the editor, and sends a line. Pasted, so that no completion menu opens. */
export const submit = (terminal, line) => answer(terminal, 'Type your message', `\x1b[200~${line}\x1b[201~`);

/** From the first menu of the wizard to its review step. */
export async function fillCustomWizard(terminal, { protocol = 0, url, key, ids }) {
  await answer(terminal, 'Connect a model\n', KEYS.down);
  await answer(terminal, 'API key type', KEYS.down);
  await answer(terminal, 'Step 1/5', KEYS.down.repeat(protocol));
  await answer(terminal, 'Step 2/5', url);
  await answer(terminal, 'Step 3/5', key);
  await answer(terminal, 'Step 4/5', ids);
  await terminal.waitFor('Step 5/5');
}
