import { readFile } from 'node:fs/promises';
import { basename, dirname, join, sep } from 'node:path';
import { UserError } from '../base/errors.ts';
import { bundleFolder } from '../base/files/paths.ts';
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
  // The name that it was given, which may lead through a link.
  const libDir = receipt?.libDir ?? realLibDir;
  const { binDir } = receipt ?? defaultPlaces(identity, process.env);
  return { libDir, binDir, receipt, activeId: (await readPointer(libDir)) ?? basename(running) };
}

type Change = 'update' | 'rollback' | 'uninstall';

/** The commands of each package manager that may own a copy. `%` is the package's name. */
const PACKAGE_MANAGERS: Readonly<Record<string, Readonly<Record<Change, string>>>> = {
  deb: {
    update: 'sudo apt-get install --only-upgrade %',
    rollback: 'sudo apt-get install %=VERSION',
    uninstall: 'sudo apt-get remove %',
  },
  rpm: { update: 'sudo yum upgrade %', rollback: 'sudo yum downgrade %', uninstall: 'sudo yum remove %' },
  apk: { update: 'sudo apk upgrade %', rollback: 'sudo apk add %=VERSION', uninstall: 'sudo apk del %' },
  Cellar: { update: 'brew upgrade %', rollback: 'brew install %@VERSION', uninstall: 'brew uninstall %' },
  scoop: { update: 'scoop update %', rollback: 'scoop reset %@VERSION', uninstall: 'scoop uninstall %' },
  nix: { update: 'nix profile upgrade %', rollback: 'nix profile rollback', uninstall: 'nix profile remove %' },
};

/** Our own packages say what they are. Other managers are told by where they put things. */
export async function packageManager(): Promise<string | undefined> {
  const marked = (await readFile(join(dirname(bundleFolder()), 'installed-by'), 'utf8').catch(() => '')).trim();
  const name = marked || /[/\\](Cellar|scoop|nix(?=\/store))[/\\]/.exec(bundleFolder())?.[1];
  return name !== undefined && Object.hasOwn(PACKAGE_MANAGERS, name) ? name : undefined;
}

/** For a command that only a script's install has. Any other copy is told what does the same for it. */
export async function requireInstallation(identity: Identity, change: Change): Promise<Installation> {
  const installation = await findInstallation(identity);
  if (installation !== undefined) return installation;
  const npm =
    change === 'uninstall'
      ? `uninstall --global ${identity.npmPackage}`
      : `install --global ${identity.npmPackage}@VERSION`;
  if (isFromNpm()) throw new UserError(`This copy was installed with npm. Run: npm ${npm}`);
  const command = PACKAGE_MANAGERS[(await packageManager()) ?? '']?.[change].replace('%', identity.archiveStem);
  const advice = command ? `A package manager owns it. Run: ${command}` : 'Replace or remove its files yourself.';
  throw new UserError(`This copy in ${bundleFolder()} was not made by an install script. ${advice}`);
}

/** What to remove: `whole` with all that is in them, and then `ifEmpty`, since they may hold someone else's files. */
export interface Removal {
  readonly whole: readonly string[];
  readonly ifEmpty: readonly string[];
}
