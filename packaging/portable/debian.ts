import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf, UserError } from '../../cli/base/errors.ts';
import { folderAt, LARGE_FILE_BYTES } from '../../cli/setup/sources/release-folder.ts';
import { cachedDownload } from '../downloads.ts';
import pinned from './pinned.json' with { type: 'json' };

export type DebianName = keyof typeof pinned;
export type DebianArch = 'amd64' | 'arm64';

interface DebianPin {
  /** The name of its source package. */
  readonly source: string;
  readonly version: string;
  /** SHA-1 is only the file's address in the snapshot archive. */
  readonly builds: Readonly<Partial<Record<DebianArch, { sha256: string; sha1: string }>>>;
}

export const DEBIAN_PINS: Readonly<Record<DebianName, DebianPin>> = pinned;

const MIRROR = 'https://deb.debian.org/debian';
/** A mirror drops a version when a newer one comes. This archive keeps every one, with its source. */
const SNAPSHOTS = 'https://snapshot.debian.org';

export function sourceAddress({ source, version }: DebianPin): string {
  return `${SNAPSHOTS}/package/${source}/${encodeURIComponent(version)}/`;
}

/** The file from the first of the places, each a folder and a name, that has it. */
async function firstFound(places: readonly (readonly [string, string])[], fileName: string): Promise<Buffer> {
  const faults: string[] = [];
  for (const [location, name] of places) {
    const folder = folderAt(location);
    try {
      const bytes = await folder.read(name, LARGE_FILE_BYTES);
      if (bytes !== undefined) return bytes;
      faults.push(`It is not in ${folder.label}.`);
    } catch (error) {
      faults.push(messageOf(error));
    }
  }
  throw new UserError(
    `A portable build needs ${fileName}.\n${faults.join('\n')}\nSet QWEN_DEBIAN_MIRROR to a Debian mirror that has it, or choose other targets with --target.`,
  );
}

/** The path of a pinned package in the cache. With QWEN_DEBIAN_MIRROR, nothing else is asked for it. */
export function debianPackage(name: DebianName, arch: DebianArch): Promise<string> {
  const { source, version, builds } = DEBIAN_PINS[name];
  const build = builds[arch];
  if (build === undefined) throw new UserError(`Add ${name} for ${arch} to packaging/portable/pinned.json.`);
  const fileName = `${name}_${version}_${arch}.deb`;
  const inPool = (root: string): [string, string] => [
    `${root.replace(/\/+$/, '')}/pool/main/${source[0]}/${source}`,
    fileName,
  ];
  const ownMirror = process.env.QWEN_DEBIAN_MIRROR;
  const places = ownMirror ? [inPool(ownMirror)] : [inPool(MIRROR), [`${SNAPSHOTS}/file`, build.sha1] as const];
  return cachedDownload(fileName, build.sha256, async (scratch) =>
    writeFile(join(scratch, fileName), await firstFound(places, fileName)),
  );
}
