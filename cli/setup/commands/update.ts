import { rm } from 'node:fs/promises';
import isOlder from 'semver/functions/lt.js';
import type { Build } from '../../base/build.ts';
import { UserError } from '../../base/errors.ts';
import { scratchPath } from '../../base/files/atomic-file.ts';
import { printLine } from '../../base/text/terminal.ts';
import { withLock } from '../../host/lock.ts';
import { checkBuild, checkManifest, type InstallRequest } from '../install.ts';
import { type Installation, isFromNpm, requireInstallation } from '../installation.ts';
import { type Places, versionFolder } from '../places.ts';
import { readPointer } from '../pointer.ts';
import { type Origin, readReceipt, versionsFrom } from '../receipt.ts';
import { chooseOrigin, type SourceFlags } from '../sources/choose-origin.ts';
import { onMirrors } from '../sources/mirrors.ts';
import { pruneVersions, removeLeftovers } from '../tidy.ts';
import { localOffer, type Offer, remoteOffer, type Workbench } from '../update/offer.ts';
import { runSetup } from '../update/run-setup.ts';
import { isIntact, versionOfId } from '../version-folders.ts';
import { parseWantedVersion } from '../versions.ts';

export interface UpdateFlags extends SourceFlags {
  readonly check?: boolean;
  readonly version?: string;
}

function originFor(flags: UpdateFlags, { receipt }: Installation): Origin {
  const origin = chooseOrigin(flags, receipt?.origin);
  if (origin !== undefined && (origin.kind !== 'archive' || flags.archive !== undefined)) return origin;
  const why = receipt ? 'This copy was installed from a local archive' : 'The receipt of this install is damaged';
  throw new UserError(`${why}, so say where the update is: --archive PATH, --base-url URL or --mirror auto.`);
}

/** Why nothing is to be installed, or `undefined` if the offer should be. */
async function reasonToStay(
  offered: string,
  active: string,
  bench: Workbench,
  flags: UpdateFlags,
): Promise<string | undefined> {
  const { command } = bench.identity;
  if (offered === active && (await isIntact(bench.activeFolder))) return `${command} ${active} is up to date.`;
  if (isOlder(offered, active) && parseWantedVersion(flags.version) === undefined) {
    return `${command} ${active} is newer than the ${offered} that the source has. To go back to that, add --version ${offered}.`;
  }
  if (!flags.check) return undefined;
  const state = offered === active ? 'is damaged, and can be repaired' : `is installed, and ${offered} is available`;
  return `${command} ${active} ${state}. Run the same command without --check.`;
}

/** What a killed update left may be what fills the disk, and this run may have nothing to install. */
async function tidyUp(places: Places): Promise<void> {
  await removeLeftovers(places);
  const [receipt, activeId] = [await readReceipt(places.libDir), await readPointer(places.libDir)];
  if (receipt === undefined || activeId === undefined) return;
  const kept = versionsFrom(receipt, activeId).slice(0, 2);
  await pruneVersions(
    places.libDir,
    kept.map(({ id }) => id),
  );
}

/** Resolves to the exit code. */
export async function update(flags: UpdateFlags, { identity }: Build): Promise<number> {
  const wantedVersion = parseWantedVersion(flags.version);
  const npmCommand = `npm install --global ${identity.npmPackage}@${wantedVersion ?? 'latest'}`;
  if (isFromNpm()) {
    printLine(`This copy was installed with npm. To update it, run:\n  ${npmCommand}`);
    return 0;
  }
  const places = await requireInstallation(identity, npmCommand);
  const { libDir, activeId, receipt } = places;
  const origin = originFor(flags, places);
  const bench: Workbench = {
    identity,
    stage: scratchPath(libDir),
    activeFolder: versionFolder(libDir, activeId),
    activeArchiveSha256: versionsFrom(receipt, activeId)[0]?.archiveSha256,
  };

  /** Resolves to a build that is verified, since its own Node and setup run next. */
  async function prepare(offer: Offer): Promise<InstallRequest | undefined> {
    const { manifest, archiveSha256 } = offer;
    checkManifest(manifest, identity, wantedVersion);
    const reason = await reasonToStay(manifest.version, versionOfId(activeId), bench, flags);
    if (reason !== undefined) return void printLine(reason);
    const assembled = await offer.assembled?.();
    const folder = assembled ?? (await offer.unpacked());
    const request = { folder, places, identity, origin, archiveSha256, wantedVersion: manifest.version };
    if (assembled === undefined) await checkBuild(request);
    return request;
  }

  if (!flags.check) await withLock(libDir, () => tidyUp(places));
  try {
    const request = await (origin.kind === 'archive'
      ? prepare(await localOffer(bench, origin.path ?? ''))
      : onMirrors(origin, identity, wantedVersion, async (folder) => prepare(await remoteOffer(bench, folder))));
    if (request === undefined) return 0;
    return (await runSetup(request)) ? 0 : 1;
  } finally {
    await rm(bench.stage, { recursive: true, force: true, maxRetries: 5 }).catch(() => undefined);
  }
}
