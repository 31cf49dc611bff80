import { createInterface } from 'node:readline/promises';
import { UserError } from '../errors.ts';
import { plainText } from '../text/terminal.ts';

/** Asks a yes-or-no question, where no is the default. With nobody to ask, it fails and names the flag that answers. */
export async function confirm(question: string, flag: string): Promise<boolean> {
  if (!process.stdin.isTTY) throw new UserError(`${question} There is no terminal to ask on: add ${flag} to agree.`);
  const lines = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await lines.question(`${plainText(question)} [y/N] `).catch(() => '');
  lines.close();
  return /^y(es)?$/i.test(answer.trim());
}
