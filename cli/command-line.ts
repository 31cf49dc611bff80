import { Command, Option } from 'commander';
import { build } from './base/build.ts';
import { runProgram } from './base/program.ts';
import { APPROVAL_MODES, type Flags } from './settings/flags.ts';
import { defineSetupCommands } from './setup/commands/define.ts';

function defineProgram(): Command {
  const program = new Command(build.identity.command)
    // So that `update --version` is that command's own option.
    .enablePositionalOptions()
    .description('A coding agent that works on the code in the current folder.')
    .argument('[prompt...]', 'what to do; piped input is sent before it')
    .option('-p, --prompt <text>', 'what to do')
    .option('-m, --model <id>', 'the model to use (default: OPENAI_MODEL)')
    .option('--auth-type <type>', 'the protocol: openai, anthropic, gemini or vertex-ai')
    .option('--openai-base-url <url>', 'the model server (default: OPENAI_BASE_URL)')
    .option('--openai-api-key <key>', 'the key for that server (default: OPENAI_API_KEY)')
    .addOption(new Option('--approval-mode <mode>', 'what may run without asking').choices(APPROVAL_MODES))
    .addOption(new Option('-y, --yolo', 'run every tool without asking').conflicts('approvalMode'))
    .option('--trust', "apply this folder's settings and .env for this run")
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
  defineSetupCommands(program);
  program
    .command('doctor')
    .description('check the install and the configuration, and say how to mend each problem')
    .option('--json', 'print the report as JSON')
    .action(async (flags: { json?: boolean }) => {
      process.exitCode = await (await import('./doctor/run.ts')).runDoctor(flags);
    });
  return program;
}

export async function runCommandLine(args: string[]): Promise<void> {
  const program = defineProgram();
  await runProgram(
    () => program.parseAsync(args, { from: 'user' }),
    () => program.opts<Flags>().debug === true,
  );
}
