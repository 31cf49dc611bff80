import { mkdtemp, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { execa } from 'execa';
import type { Build } from '../cli/base/build.ts';
import { UserError } from '../cli/base/errors.ts';
import { commandPath } from '../cli/setup/command-file.ts';
import { installerCommand, scratchInstallEnvironment } from '../packaging/scratch-install.ts';

/** Installs this machine's archive with the release's own script, in a scratch root, and starts it. */
export async function trialInstall(folder: string, { identity, version }: Build): Promise<void> {
  const root = await mkdtemp(join(dirname(folder), 'trial-'));
  const options = { ...scratchInstallEnvironment(root), reject: false, all: true, stdin: 'ignore' } as const;
  try {
    const [program, args] = installerCommand(folder);
    const installed = await execa(program, [...args, '--archive', folder, '--version', version], options);
    const last = installed.failed
      ? installed
      : await execa(commandPath(join(root, 'bin'), identity.command), ['--help'], options);
    if (last.failed)
      throw new UserError(`This machine's archive does not install and run, so nothing was kept:\n${last.all}`);
  } finally {
    await rm(root, { recursive: true, force: true, maxRetries: 5 });
  }
}
