import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import semver from 'semver';
import { UserError } from '../../cli/base/errors.ts';
import { printLine, printProgress, printWarning } from '../../cli/base/text/terminal.ts';
import { CHECKSUM_LIST } from '../../cli/setup/checksums.ts';
import { localFolder, SMALL_FILE_BYTES } from '../../cli/setup/sources/release-folder.ts';
import { TARGETS } from '../../cli/setup/targets.ts';
import { npmTarballName } from '../assets/npm-tarball.ts';
import { parseRecord, RECORD_FILE } from '../assets/record.ts';
import { inspect } from '../verify.ts';
import type { Cut, Destination } from './destination.ts';
import { type DestinationName, refuseOriginalProject } from './original-project.ts';

const OPENERS: Readonly<Record<DestinationName, (cut: Cut) => Promise<Destination>>> = {
  github: async (cut) => (await import('./github.ts')).openGithub(cut),
  oss: async (cut) => (await import('./oss.ts')).openOss(cut),
  npm: async (cut) => (await import('./npm.ts')).openNpm(cut),
};

async function readCut(path: string): Promise<Cut> {
  const folder = localFolder(path);
  const record = parseRecord(await folder.read(RECORD_FILE, SMALL_FILE_BYTES), path);
  const { faults, claims = new Map<string, string>() } = await inspect(folder, record.identity.publicKeys);
  if (faults.length > 0) throw new UserError(`The folder is not a sound release. Cut it again:\n${faults.join('\n')}`);
  // The list goes last, so that whoever finds it finds all that it names.
  const files = new Map([...claims].sort(([a], [b]) => Number(a === CHECKSUM_LIST) - Number(b === CHECKSUM_LIST)));
  return { ...record, folder: path, files };
}

/** Looks at every name before anything is written, so that two different cuts are never mixed. */
async function namesToUpload(cut: Cut, destination: Destination): Promise<string[]> {
  const missing: string[] = [];
  for (const name of destination.names) {
    const hash = await destination.publishedHash(name);
    if (hash === undefined) missing.push(name);
    else if (hash !== cut.files.get(name)) {
      throw new UserError(
        `${name} of ${cut.version} is already published with other bytes, and is never replaced. Cut a new version.`,
      );
    }
  }
  return missing;
}

/** Why this version does not become the latest, or `undefined` if it does. */
async function reasonNotLatest(version: string, destination: Destination): Promise<string | undefined> {
  if (semver.prerelease(version) !== null) return 'it is a prerelease';
  const latest = semver.valid(await destination.latestVersion());
  return latest !== null && !semver.prerelease(latest) && semver.gt(latest, version) ? `${latest} is newer` : undefined;
}

function describeDryRun({ identity, version, files }: Cut, to: DestinationName): string {
  const place = { github: identity.githubRoot, oss: identity.aliyunRoot, npm: identity.npmPackage }[to];
  const names = to === 'npm' ? [npmTarballName(identity.archiveStem)] : [...files.keys()];
  const end = semver.prerelease(version)
    ? 'A prerelease never becomes latest.'
    : 'Then it would become latest, unless a newer version is.';
  return [`Would upload and read back, as ${version} of ${place}:`, ...names.map((name) => `  ${name}`), end].join(
    '\n',
  );
}

/** Versioned files first, each read back; then one write makes them latest. It can be repeated at any point. */
export async function publish(folder: string, to: DestinationName, isDryRun: boolean): Promise<void> {
  const cut = await readCut(folder);
  await refuseOriginalProject(cut.identity, to);
  if (to !== 'npm' && cut.targets.length < TARGETS.length)
    printWarning(`This release has only ${cut.targets.join(', ')}.`);
  if (isDryRun) return printLine(describeDryRun(cut, to));
  const destination = await OPENERS[to](cut);
  const missing = await namesToUpload(cut, destination);
  for (const [index, name] of missing.entries()) {
    printProgress(`[${index + 1}/${missing.length}] ${name}`);
    if ((await destination.upload(name, await readFile(join(folder, name)))) !== cut.files.get(name)) {
      throw new UserError(
        `${name} did not read back as it was sent, so latest was not moved. Check the destination, and run the command again.`,
      );
    }
  }
  const reason = await reasonNotLatest(cut.version, destination);
  await destination.finish(reason === undefined);
  printLine(`Published ${cut.version} to ${to}. ${reason ? `It is not latest, because ${reason}.` : 'It is latest.'}`);
}
