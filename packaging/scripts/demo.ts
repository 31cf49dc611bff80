import { join } from 'node:path';
import { runMain } from '../../cli/base/console/run-main.ts';
import { shellQuote } from '../../cli/base/text/shell-quote.ts';
import { printLine } from '../../cli/base/text/terminal.ts';
import { announce, buildAndInstall, EXAMPLE, INSTALLER_ARGS, repairExample, SHELL } from '../demo/steps.ts';

await runMain(async () => {
  const { archive, command } = await buildAndInstall();
  if (process.env.OPENAI_API_KEY || process.env.OPENAI_BASE_URL) {
    await repairExample(
      command,
      ['--yolo'],
      'Using your configured model, with --yolo: it runs commands without asking.',
    );
  } else {
    await repairExample(
      command,
      ['--yolo', '--replay', join(EXAMPLE, 'scripted-conversation.jsonl')],
      'No model is configured, so a scripted conversation is replayed. The tools really run.\nSet OPENAI_BASE_URL, OPENAI_API_KEY and OPENAI_MODEL to use a real model.',
    );
  }

  announce('To install it for real');
  const words = [SHELL, ...INSTALLER_ARGS, '--archive', archive];
  printLine(words.map((word) => (/^[\w-]+$/.test(word) ? word : shellQuote(word))).join(' '));
});
