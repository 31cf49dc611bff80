import { existsSync } from 'node:fs';
import type { Build } from '../../base/build.ts';
import { UserError } from '../../base/errors.ts';
import { printLine } from '../../base/text/terminal.ts';
import { withLock } from '../../host/lock.ts';
import { requireInstallation } from '../installation.ts';
import { readManifest } from '../manifest.ts';
import { versionFolder } from '../places.ts';
import { readPointer, switchPointer } from '../pointer.ts';
import { readReceipt, versionsFrom } from '../receipt.ts';
import { isIntact, trialRun, versionOfId } from '../version-folders.ts';

/** Changes only the pointer. The receipt keeps its order, so a second rollback does not come forward again. */
export async function rollback({ identity }: Build): Promise<void> {
  const { command, npmPackage } = identity;
  const { libDir } = await requireInstallation(identity, `npm install --global ${npmPackage}@VERSION`);
  await withLock(libDir, async () => {
    const [, previous] = versionsFrom(await readReceipt(libDir), await readPointer(libDir));
    if (previous === undefined || !existsSync(versionFolder(libDir, previous.id))) {
      throw new UserError(`No earlier version is kept. To install one, run "${command} update --version VERSION".`);
    }
    const [folder, version] = [versionFolder(libDir, previous.id), versionOfId(previous.id)];
    if (!(await isIntact(folder))) {
      throw new UserError(`The kept copy of ${version} is damaged. Run "${command} update --version ${version}".`);
    }
    await trialRun(folder, (await readManifest(folder)).manifest, command);
    await switchPointer(libDir, previous.id);
    printLine(`Rolled back to ${command} ${version}.`);
  });
}
