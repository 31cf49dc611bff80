// `qwen extensions`, with answers from a terminal or, one a line, from piped input.
import { createInterface, type Interface } from 'node:readline';
import { Writable } from 'node:stream';
import { UserError } from '../base/errors.ts';
import { oneLine, plainText, printLine } from '../base/text/terminal.ts';
import { loadConfiguration } from '../settings/configuration.ts';
import * as actions from './actions.ts';
import type { ExtensionContext } from './context.ts';

export type Action = (all: typeof actions, context: ExtensionContext) => Promise<void>;

/** Reads one line at a time, so that between questions Ctrl+C and git's prompts work as usual. */
async function typedAnswer(prompt: string, isSecret: boolean): Promise<string> {
  const nowhere = new Writable({ write: (_chunk, _encoding, done) => done() });
  const lines = createInterface({ input: process.stdin, output: isSecret ? nowhere : process.stderr, terminal: true });
  if (isSecret) process.stderr.write(prompt);
  try {
    return await new Promise<string>((resolve, reject) => {
      lines.on('close', () => reject(new UserError('Cancelled.')));
      lines.question(prompt, resolve);
    });
  } finally {
    lines.close();
    if (isSecret) process.stderr.write('\n');
  }
}

export async function runExtensionsCommand(action: Action, consent = false): Promise<void> {
  const configuration = await loadConfiguration({ folder: process.cwd(), flags: {}, env: process.env });
  let piped: Interface | undefined;
  let pipedLines: AsyncIterator<string, undefined> | undefined;

  async function ask(question: string, isSecret = false): Promise<string | undefined> {
    if (process.stdin.isTTY) return (await typedAnswer(plainText(question), isSecret)).trim();
    piped ??= createInterface({ input: process.stdin, crlfDelay: Number.POSITIVE_INFINITY });
    pipedLines ??= piped[Symbol.asyncIterator]();
    process.stderr.write(`${plainText(question)}\n`);
    return (await pipedLines.next()).value?.trim();
  }

  const context: ExtensionContext = {
    configuration,
    say: printLine,
    async confirm(question, details) {
      printLine(details);
      const answer = consent ? 'y' : await ask(`${question} [y/N] `);
      if (answer === undefined) throw new UserError('There was no answer. Add --consent to agree.');
      return /^y(es)?$/i.test(answer);
    },
    async askSetting({ name, description, sensitive }) {
      const label = [name, description && `(${description})`, sensitive && '[hidden]'].filter(Boolean).join(' ');
      return (await ask(`${oneLine(label, 300)}: `, sensitive)) ?? '';
    },
  };
  await action(actions, context).finally(() => piped?.close());
}
