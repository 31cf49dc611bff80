import { basename, dirname, sep } from 'node:path';
import { UserError } from '../base/errors.ts';
import { bundleFolder, realLocation } from '../base/files/paths.ts';
import type { Identity } from '../base/identity.ts';
import { defaultPlaces, type Places, VERSIONS_FOLDER } from './places.ts';
import { readPointer } from './pointer.ts';
import { type Receipt, readReceipt } from './receipt.ts';

/** An install that a script made. */
export interface Installation extends Places {
  readonly activeId: string;
  /** Missing only when it is damaged. */
  readonly receipt?: Receipt;
}

export function isFromNpm(): boolean {
  return bundleFolder().split(sep).includes('node_modules');
}

/** The install that this process runs from. It is found from this file's place, so no variable can misdirect it. */
export async function findInstallation(identity: Identity): Promise<Installation | undefined> {
  const running = dirname(bundleFolder());
  if (basename(bundleFolder()) !== 'lib' || basename(dirname(running)) !== VERSIONS_FOLDER) return undefined;
  const realLibDir = dirname(dirname(running));
  const receipt = await readReceipt(realLibDir);
  // The name that the command file uses, unless the folder has been moved or copied since.
  const libDir = receipt && (await realLocation(receipt.libDir)) === realLibDir ? receipt.libDir : realLibDir;
  const { binDir } = receipt ?? defaultPlaces(identity, process.env);
  return { libDir, binDir, receipt, activeId: (await readPointer(libDir)) ?? basename(running) };
}

/** For a command that only a script's install has. `npmCommand` does the same for a copy from npm. */
export async function requireInstallation(identity: Identity, npmCommand: string): Promise<Installation> {
  const installation = await findInstallation(identity);
  if (installation !== undefined) return installation;
  if (isFromNpm()) throw new UserError(`This copy was installed with npm. Run: ${npmCommand}`);
  const manager = /[/\\](Cellar|scoop)[/\\]/.exec(bundleFolder())?.[1]?.replace('Cellar', 'brew');
  const advice = manager ? `Use ${manager} for that.` : 'Replace or remove its files yourself.';
  throw new UserError(`This copy in ${bundleFolder()} was not made by an install script. ${advice}`);
}

/** What to remove: `whole` with all that is in them, and then `ifEmpty`, since they may hold someone else's files. */
export interface Removal {
  readonly whole: readonly string[];
  readonly ifEmpty: readonly string[];
}
