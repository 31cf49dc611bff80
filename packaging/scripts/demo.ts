import { cp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import { UserError } from '../../cli/base/errors.ts';
import { runProgram } from '../../cli/base/program.ts';
import { shellQuote } from '../../cli/base/shell-quote.ts';
import { printLine } from '../../cli/base/terminal-text.ts';
import { commandPath } from '../../cli/setup/command-file.ts';
import { machineTarget } from '../../cli/setup/targets.ts';
import { serveFolder } from '../demo/serve-folder.ts';
import { PROJECT_ROOT, readIdentity, resolveVersion } from '../project.ts';
import { installerCommand, scratchInstallEnvironment } from '../scratch-install.ts';
import { packageStandalone } from '../standalone.ts';

const EXAMPLE = join(PROJECT_ROOT, 'packaging', 'demo');
const [SHELL, INSTALLER_ARGS] = installerCommand(join(PROJECT_ROOT, 'installers'));
const OUT_DIR = join(PROJECT_ROOT, 'dist', 'standalone');
const SCRATCH = join(PROJECT_ROOT, 'dist', 'demo');
const INSTALL_ROOT = join(SCRATCH, 'root');
const PROJECT_COPY = join(SCRATCH, 'project');
const TASK = 'A test in this project fails. Run "node --test", find the cause, fix it, and check the fix.';

const isolated = { ...scratchInstallEnvironment(INSTALL_ROOT), reject: false } as const;
const shown = { ...isolated, stdio: ['ignore', 'inherit', 'inherit'] } as const;

function announce(step: string): void {
  printLine(`\n== ${step}`);
}

async function installFromLoopback(): Promise<void> {
  const mirror = await serveFolder(OUT_DIR);
  const args = [...INSTALLER_ARGS, '--method', 'standalone', '--base-url', mirror.url];
  const result = await execa(SHELL, args, { ...shown, env: { ...shown.env, no_proxy: '127.0.0.1' } });
  mirror.close();
  if (result.failed) throw new UserError('The installer failed. Its message is above.');
}

async function exampleTestsPass(): Promise<boolean> {
  return !(await execa(process.execPath, ['--test'], { ...isolated, cwd: PROJECT_COPY })).failed;
}

async function repairExample(command: string): Promise<void> {
  const hasModel = Boolean(process.env.OPENAI_API_KEY || process.env.OPENAI_BASE_URL);
  await cp(join(EXAMPLE, 'project'), PROJECT_COPY, { recursive: true });
  if (await exampleTestsPass())
    throw new UserError('The example should start with a failing test. Restore packaging/demo/project.');
  printLine(`Before: the tests in ${PROJECT_COPY} fail.`);
  printLine(
    hasModel
      ? 'Using your configured model, with --yolo: it runs commands without asking.\n'
      : 'No model is configured, so a scripted conversation is replayed. The tools really run.\nSet OPENAI_BASE_URL, OPENAI_API_KEY and OPENAI_MODEL to use a real model.\n',
  );
  const replay = hasModel ? [] : ['--replay', join(EXAMPLE, 'scripted-conversation.jsonl')];
  const result = await execa(command, ['--yolo', ...replay, '-p', TASK], { ...shown, cwd: PROJECT_COPY });
  if (result.failed) throw new UserError('The agent failed. Its message is above.');
  if (!(await exampleTestsPass())) throw new UserError(`The tests still fail. See what changed in ${PROJECT_COPY}.`);
  printLine('\nAfter: the tests pass.');
}

await runProgram(async () => {
  const build = { version: resolveVersion(), identity: readIdentity() };
  const target = machineTarget();
  await rm(SCRATCH, { recursive: true, force: true });

  announce(`Packaging ${build.identity.command} ${build.version} for ${target.name}`);
  const archive = await packageStandalone({ build, target, outDir: OUT_DIR });
  printLine(`Built ${archive}`);

  announce('Installing from a loopback mirror into a scratch folder');
  await installFromLoopback();

  announce('Repairing the example project with the installed command');
  await repairExample(commandPath(join(INSTALL_ROOT, 'bin'), build.identity.command));

  announce('To install it for real');
  const words = [SHELL, ...INSTALLER_ARGS, '--archive', archive];
  printLine(words.map((word) => (/^[\w-]+$/.test(word) ? word : shellQuote(word))).join(' '));
});
