import { UserError } from '../../base/errors.ts';
import { decodeSavedText } from '../../base/files/saved-text.ts';
import type { Identity } from '../../base/identity.ts';
import { printWarning } from '../../base/text/terminal.ts';
import { CHECKSUM_LIST } from '../checksums.ts';
import type { Origin } from '../receipt.ts';
import { isVersion } from '../versions.ts';
import { MismatchError } from './release.ts';
import { type ReleaseFolder, remoteFolder, SMALL_FILE_BYTES } from './release-folder.ts';
import { requestFile } from './request.ts';

const RACE_LIMIT_MS = 10_000;

type RemoteOrigin = Exclude<Origin, { kind: 'archive' }>;

interface Mirror {
  readonly name: string;
  /** The folder of the wanted release. */
  readonly url: string;
  /** Set where a `VERSION` file in that folder may name another, below this root. */
  readonly versionedRoot?: string;
}

function mirrorsOf(origin: RemoteOrigin, identity: Identity, version: string | undefined): Mirror[] {
  if (origin.kind === 'base-url') return [{ name: 'the mirror', url: origin.url }];
  const github = (origin.githubRoot ?? identity.githubRoot).replace(/\/+$/, '');
  const aliyun = (origin.aliyunRoot ?? identity.aliyunRoot).replace(/\/+$/, '');
  const both: Mirror[] = [
    { name: 'github', url: version ? `${github}/download/v${version}` : `${github}/latest/download` },
    {
      name: 'aliyun',
      ...(version ? { url: `${aliyun}/v${version}` } : { url: `${aliyun}/latest`, versionedRoot: aliyun }),
    },
  ];
  return both.filter(({ name }) => origin.mirror === 'auto' || origin.mirror === name);
}

async function firstToAnswerFirst(mirrors: Mirror[]): Promise<Mirror[]> {
  if (mirrors.length === 1) return mirrors;
  const race = new AbortController();
  const timer = setTimeout(() => race.abort(), RACE_LIMIT_MS);
  const probes = mirrors.map(async (mirror) => {
    const { statusCode } = await requestFile(`${mirror.url}/${CHECKSUM_LIST}`, { method: 'HEAD', signal: race.signal });
    return statusCode === 200 || statusCode === 404 ? mirror : Promise.reject();
  });
  const winner = await Promise.any(probes).catch(() => undefined);
  clearTimeout(timer);
  race.abort();
  return winner === undefined ? mirrors : [winner, ...mirrors.filter((mirror) => mirror !== winner)];
}

async function folderOn({ url, versionedRoot }: Mirror): Promise<ReleaseFolder> {
  const folder = remoteFolder(url);
  if (url.startsWith('http:')) {
    printWarning(`${folder.label} is plain http, so others on the network could change the download.`);
  }
  const pointer = versionedRoot && (await folder.read('VERSION', SMALL_FILE_BYTES));
  if (!pointer) return folder;
  const version = decodeSavedText(pointer).trim().replace(/^v/, '');
  if (isVersion(version)) return remoteFolder(`${versionedRoot}/v${version}`);
  throw new UserError(`${folder.label}/VERSION does not name a version. Use --version, or another mirror.`);
}

/** Runs `work` on the mirror that answers first, once more if "latest" seems to have moved, and then on the other. */
export async function onMirrors<T>(
  origin: RemoteOrigin,
  identity: Identity,
  version: string | undefined,
  work: (folder: ReleaseFolder) => Promise<T>,
): Promise<T> {
  const waiting = await firstToAnswerFirst(mirrorsOf(origin, identity, version));
  for (const [index, mirror] of waiting.entries()) {
    try {
      const folder = await folderOn(mirror);
      return await work(folder).catch((error: unknown) => {
        if (error instanceof MismatchError) return work(folder);
        throw error;
      });
    } catch (error) {
      const next = waiting[index + 1];
      if (next === undefined || !(error instanceof UserError)) throw error;
      printWarning(`${error.message} Trying ${next.name}.`);
    }
  }
  throw new Error('No mirror was chosen.');
}
