import { Command, Option } from 'commander';
import { build } from './base/build.ts';
import { runProgram } from './base/program.ts';
import { APPROVAL_MODES, type Flags } from './settings/flags.ts';

function defineProgram(): Command {
  return new Command(build.identity.command)
    .description('A coding agent that works on the code in the current folder.')
    .argument('[prompt...]', 'what to do; piped input is sent before it')
    .option('-p, --prompt <text>', 'what to do')
    .option('-m, --model <id>', 'the model to use (default: OPENAI_MODEL)')
    .option('--openai-base-url <url>', 'the model server (default: OPENAI_BASE_URL)')
    .option('--openai-api-key <key>', 'the key for that server (default: OPENAI_API_KEY)')
    .addOption(new Option('--approval-mode <mode>', 'what may run without asking').choices(APPROVAL_MODES))
    .addOption(new Option('-y, --yolo', 'run every tool without asking').conflicts('approvalMode'))
    .option('--record <file>', "save the model's replies to a file")
    .option('--replay <file>', 'play saved replies in place of a model; tools really run')
    .option('-d, --debug', 'show stack traces')
    .version(build.version, '-v, --version', 'print the version')
    .helpOption('-h, --help', 'print this help')
    .showHelpAfterError(`Run "${build.identity.command} --help" for the options.`)
    .action(async (words: string[], flags: Flags) => {
      const { runHeadless } = await import('./frontends/headless/run.ts');
      process.exitCode = await runHeadless(words, flags);
    });
}

export async function runCommandLine(args: string[]): Promise<void> {
  const program = defineProgram();
  await runProgram(
    () => program.parseAsync(args, { from: 'user' }),
    () => program.opts<Flags>().debug === true,
  );
}
