import { mkdtemp, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { execa } from 'execa';
import { extract } from 'tar';
import type { Build } from '../cli/base/build.ts';
import { UserError } from '../cli/base/errors.ts';
import { commandPath } from '../cli/setup/command-file.ts';
import { assetNames, type Target } from '../cli/setup/targets.ts';
import { installerCommand, scratchInstallEnvironment } from '../packaging/scratch-install.ts';

async function inScratchRoot(folder: string, work: (root: string) => Promise<void>): Promise<void> {
  const root = await mkdtemp(join(dirname(folder), 'trial-'));
  await work(root).finally(() => rm(root, { recursive: true, force: true, maxRetries: 5 }));
}

async function mustSucceed(program: string, args: readonly string[], root: string): Promise<void> {
  const options = { ...scratchInstallEnvironment(root), reject: false, all: true, stdin: 'ignore' } as const;
  const { failed, all } = await execa(program, args, options);
  if (failed) throw new UserError(`This machine's archive does not install and run, so nothing was kept:\n${all}`);
}

/** Installs this machine's archive with the release's own script, in a scratch root, and starts it. */
export function trialInstall(folder: string, { identity, version }: Build): Promise<void> {
  return inScratchRoot(folder, async (root) => {
    const [program, args] = installerCommand(folder);
    await mustSucceed(program, [...args, '--archive', folder, '--version', version], root);
    await mustSucceed(commandPath(join(root, 'bin'), identity.command), ['--help'], root);
  });
}

/** Unpacks a portable archive and starts it, since the script would choose the usual one here. */
export function trialRun(folder: string, { identity }: Build, target: Target): Promise<void> {
  return inScratchRoot(folder, async (root) => {
    await extract({ file: join(folder, assetNames(identity.archiveStem, target).archive), cwd: root, strip: 1 });
    await mustSucceed(commandPath(join(root, 'bin'), identity.command), ['--help'], root);
  });
}
