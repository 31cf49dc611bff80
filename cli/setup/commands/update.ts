import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import isOlder from 'semver/functions/lt.js';
import type { Build } from '../../base/build.ts';
import { messageOf, UserError } from '../../base/errors.ts';
import { scratchPath } from '../../base/files/atomic-file.ts';
import { printLine } from '../../base/text/terminal.ts';
import { withLock } from '../../host/lock.ts';
import { pruneVersions, removeLeftovers } from '../clean-up.ts';
import { checkBuild, checkManifest, type InstallRequest } from '../install.ts';
import { type Installation, isFromNpm, requireInstallation } from '../installation.ts';
import { type Places, versionFolder } from '../places.ts';
import { readPointer } from '../pointer.ts';
import { type Origin, readReceipt, versionsFrom } from '../receipt.ts';
import { chooseOrigin, type SourceFlags } from '../sources/choose-origin.ts';
import { onMirrors } from '../sources/mirrors.ts';
import { machineTarget, nativePaths } from '../targets.ts';
import { type AvailableBuild, localOffer, remoteOffer, type UpdateContext } from '../update/available-build.ts';
import { isIntact, versionOfId } from '../version-folders.ts';
import { parseWantedVersion } from '../versions.ts';

function originOptions(origin: Origin): Record<string, string | undefined> {
  if (origin.kind === 'archive') return { archive: origin.path };
  if (origin.kind === 'base-url') return { 'base-url': origin.url };
  return { mirror: origin.mirror, 'github-root': origin.githubRoot, 'aliyun-root': origin.aliyunRoot };
}

/**
 * Hands over to the new build's own `lib/setup.js`, as the scripts do, so that each release installs itself.
 * Resolves to whether it succeeded; it prints its own messages.
 */
async function runSetup({ folder, places, origin, archiveSha256, wantedVersion }: InstallRequest): Promise<boolean> {
  const options = {
    'lib-dir': places.libDir,
    'bin-dir': places.binDir,
    'archive-sha256': archiveSha256,
    version: wantedVersion,
    ...originOptions(origin),
  };
  const args = Object.entries(options).map(([name, value = '']) => `--${name}=${value}`);
  const child = spawn(join(folder, nativePaths(machineTarget()).node), [join(folder, 'lib', 'setup.js'), ...args], {
    stdio: ['ignore', 'inherit', 'inherit'],
    env: { ...process.env, NODE_OPTIONS: '' },
  });
  const [code, signal] = await once(child, 'exit').catch((error: unknown) => [messageOf(error)]);
  if (code === 0 || code === 1) return code === 0;
  throw new UserError(
    `The new version's setup ended early (${code ?? signal}). Run the update again, or try another version.`,
  );
}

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
  context: UpdateContext,
  flags: UpdateFlags,
): Promise<string | undefined> {
  const { command } = context.identity;
  if (offered === active && (await isIntact(context.activeFolder))) return `${command} ${active} is up to date.`;
  if (isOlder(offered, active) && parseWantedVersion(flags.version) === undefined) {
    return `${command} ${active} is newer than the ${offered} that the source has. To go back to that, add --version ${offered}.`;
  }
  if (!flags.check) return undefined;
  const state = offered === active ? 'is damaged, and can be repaired' : `is installed, and ${offered} is available`;
  return `${command} ${active} ${state}. Run the same command without --check.`;
}

/** What a killed update left may be what fills the disk, and this run may have nothing to install. */
async function cleanUp(places: Places): Promise<void> {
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
  const context: UpdateContext = {
    identity,
    stage: scratchPath(libDir),
    activeFolder: versionFolder(libDir, activeId),
    activeArchiveSha256: versionsFrom(receipt, activeId)[0]?.archiveSha256,
  };

  /** Resolves to a build that is verified, since its own Node and setup run next. */
  async function prepare(offer: AvailableBuild): Promise<InstallRequest | undefined> {
    const { manifest, archiveSha256 } = offer;
    checkManifest(manifest, identity, wantedVersion);
    const reason = await reasonToStay(manifest.version, versionOfId(activeId), context, flags);
    if (reason !== undefined) return void printLine(reason);
    const assembled = await offer.assembled?.();
    const folder = assembled ?? (await offer.unpacked());
    const request = { folder, places, identity, origin, archiveSha256, wantedVersion: manifest.version };
    if (assembled === undefined) await checkBuild(request);
    return request;
  }

  if (!flags.check) await withLock(libDir, () => cleanUp(places));
  try {
    const request = await (origin.kind === 'archive'
      ? prepare(await localOffer(context, origin.path ?? ''))
      : onMirrors(origin, identity, wantedVersion, async (folder) => prepare(await remoteOffer(context, folder))));
    if (request === undefined) return 0;
    return (await runSetup(request)) ? 0 : 1;
  } finally {
    await rm(context.stage, { recursive: true, force: true, maxRetries: 5 }).catch(() => undefined);
  }
}
