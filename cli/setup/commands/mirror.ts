import { mkdir, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import type { Build } from '../../base/build.ts';
import { UserError } from '../../base/errors.ts';
import { scratchPath } from '../../base/files/atomic-file.ts';
import type { Identity } from '../../base/identity.ts';
import { printLine, printProgress, printWarning } from '../../base/text/terminal.ts';
import { CHECKSUM_LIST, SIGNATURE_NAMES, sha256OfFile } from '../checksums.ts';
import { checkVersion } from '../install.ts';
import { findInstallation } from '../installation.ts';
import { parseManifest } from '../manifest.ts';
import { chooseOrigin, type SourceFlags } from '../sources/choose-origin.ts';
import { onMirrors } from '../sources/mirrors.ts';
import { checkSignatures, openRelease, type Release, readListed, readSignatures } from '../sources/release.ts';
import { localFolder, type ReleaseFolder } from '../sources/release-folder.ts';
import { assetNames, TARGETS, type Target, targetNamed } from '../targets.ts';
import { parseWantedVersion } from '../versions.ts';

export interface MirrorFlags extends SourceFlags {
  readonly to: string;
  readonly target?: readonly string[];
  readonly version?: string;
}

interface Copy {
  readonly identity: Identity;
  readonly destination: string;
  /** Empty for all that the source has. */
  readonly targets: readonly Target[];
  readonly version: string | undefined;
}

function namesToCopy({ hashes, folder }: Release, { identity, targets }: Copy): string[] {
  const others = targets.length === 0 ? [] : TARGETS.filter((target) => !targets.includes(target));
  const unwanted = others.flatMap((target) => Object.values(assetNames(identity.archiveStem, target)));
  const names = [...hashes.keys()].filter((name) => !unwanted.includes(name));
  const unsafe = names.find((name) => !/^\w[\w.@+-]*$/.test(name) || name.startsWith(CHECKSUM_LIST));
  if (unsafe === undefined) return names;
  throw new UserError(
    `${folder.label}/${CHECKSUM_LIST} lists "${unsafe}", which no release holds. Use another source.`,
  );
}

async function checkReleaseVersion(release: Release, names: readonly string[], wanted: string): Promise<void> {
  for (const name of names.filter((each) => each.endsWith('.manifest.json'))) {
    const bytes = await readListed(release, name);
    if (bytes !== undefined) return checkVersion(parseManifest(bytes.toString(), name), wanted);
  }
  printWarning(`${release.folder.label} has no manifest, so the version was not checked.`);
}

function checkComplete(present: readonly string[], absent: readonly string[], from: string, copy: Copy): void {
  const archiveOf = (target: Target): string => assetNames(copy.identity.archiveStem, target).archive;
  const lacking = copy.targets.map(archiveOf).find((name) => !present.includes(name));
  if (lacking !== undefined || !TARGETS.some((target) => present.includes(archiveOf(target)))) {
    throw new UserError(`${from} has no ${lacking ?? 'archive'}. Check the address and --target.`);
  }
  if (absent.length > 0) printWarning(`${from} lists these files but does not have them: ${absent.join(', ')}`);
  if (!present.some((name) => name.startsWith('install-'))) printWarning(`${from} has no install scripts to copy.`);
}

/** Nothing in the destination changes until every file is verified, and the list goes last. */
async function copyRelease(folder: ReleaseFolder, copy: Copy): Promise<number> {
  const { identity, destination, version } = copy;
  const release = await openRelease(folder, []);
  const signatures = await readSignatures(folder);
  checkSignatures(release, signatures, identity.publicKeys);
  const names = namesToCopy(release, copy);
  if (version !== undefined) await checkReleaseVersion(release, names, version);
  const stage = scratchPath(destination);
  const staged: string[] = [];
  const keep = async (name: string, bytes: Buffer): Promise<void> => {
    await writeFile(join(stage, name), bytes, { mode: name.endsWith('.sh') ? 0o755 : 0o644, flush: true });
    staged.push(name);
  };
  await mkdir(stage, { recursive: true });
  try {
    const absent: string[] = [];
    for (const name of names) {
      if ((await sha256OfFile(join(destination, name)).catch(() => '')) === release.hashes.get(name)) continue;
      printProgress(`Copying ${name}`);
      const bytes = await readListed(release, name);
      if (bytes === undefined) absent.push(name);
      else await keep(name, bytes);
    }
    const present = names.filter((name) => !absent.includes(name));
    checkComplete(present, absent, folder.label, copy);
    for (const [name, signature] of signatures) await keep(name, signature);
    await keep(CHECKSUM_LIST, release.list);
    for (const name of staged) await rename(join(stage, name), join(destination, name));
    for (const name of SIGNATURE_NAMES.slice(signatures.size)) await rm(join(destination, name), { force: true });
    return present.length;
  } finally {
    await rm(stage, { recursive: true, force: true });
  }
}

async function folderHolding(path: string | undefined): Promise<ReleaseFolder> {
  const info = path === undefined ? undefined : await stat(path).catch(() => undefined);
  if (path !== undefined && info !== undefined) return localFolder(info.isDirectory() ? path : dirname(path));
  throw new UserError(
    'The archive that this copy was installed from is gone. Name a source with --base-url or --mirror.',
  );
}

export async function mirror(flags: MirrorFlags, { identity }: Build): Promise<void> {
  const version = parseWantedVersion(flags.version);
  const copy: Copy = {
    identity,
    version,
    destination: resolve(flags.to),
    targets: (flags.target ?? []).map(targetNamed),
  };
  const origin = chooseOrigin(flags, (await findInstallation(identity))?.receipt?.origin);
  if (origin === undefined) throw new UserError('This copy remembers no source. Name one with --base-url or --mirror.');
  const count = await (origin.kind === 'archive'
    ? copyRelease(await folderHolding(origin.path), copy)
    : onMirrors(origin, identity, version, (folder) => copyRelease(folder, copy)));
  printLine(
    `${copy.destination} holds ${count} verified files. Install from it with --archive, or serve it as --base-url.`,
  );
}
