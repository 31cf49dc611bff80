import { mkdir, mkdtemp, readdir, rename, rm } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { UserError, undefinedIfMissing } from '../cli/base/errors.ts';
import { printProgress } from '../cli/base/text/terminal.ts';
import { sha256OfFile } from '../cli/setup/checksums.ts';
import type { Target } from '../cli/setup/targets.ts';
import { runNpm } from './npm.ts';
import pinned from './pinned.json' with { type: 'json' };
import { PROJECT_ROOT } from './project.ts';

interface Pin {
  readonly name: string;
  /** Only where the registry lacks the program's version for this target. */
  readonly version?: string;
  readonly sha256: string;
}

export const PINNED: Readonly<
  Record<'node' | 'ripgrep', { version: string; packages: Readonly<Record<string, Pin>> }>
> = pinned;

/** What Node calls the target's system and processor. A portable target has the same programs as the usual one. */
export function systemOf({ platform, arch }: Target): string {
  return `${platform === 'win32' ? 'win' : platform}-${arch}`;
}

export function cacheFolder(): string {
  const { QWEN_BUILD_CACHE, XDG_CACHE_HOME } = process.env;
  return resolve(QWEN_BUILD_CACHE || join(XDG_CACHE_HOME || join(homedir(), '.cache'), 'qwen-build'));
}

/**
 * The path of a cached file with the given hash. If it is missing or damaged, `download` saves one file into the
 * empty folder that it is given.
 */
export async function cachedDownload(
  fileName: string,
  sha256: string,
  download: (folder: string) => Promise<unknown>,
): Promise<string> {
  const path = join(cacheFolder(), fileName);
  if ((await sha256OfFile(path).catch(undefinedIfMissing)) === sha256) return path;
  printProgress(`Downloading ${fileName}`);
  await mkdir(cacheFolder(), { recursive: true });
  const scratch = await mkdtemp(join(cacheFolder(), 'partial-'));
  try {
    await download(scratch);
    const [saved = ''] = await readdir(scratch);
    const actual = await sha256OfFile(join(scratch, saved));
    if (actual !== sha256) {
      throw new UserError(
        `The download of ${fileName} has SHA-256 ${actual}, not ${sha256}. Check the registry or mirror.`,
      );
    }
    await rename(join(scratch, saved), path);
    return path;
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

/** The npm tarball that carries a pinned program for one target. */
export function pinnedPackage(program: keyof typeof PINNED, target: Target): Promise<string> {
  const pin = PINNED[program].packages[systemOf(target)];
  if (pin === undefined) throw new UserError(`Add ${program} for ${systemOf(target)} to packaging/pinned.json.`);
  const version = pin.version ?? PINNED[program].version;
  const fileName = `${pin.name.replace('@', '').replace('/', '-')}-${version}.tgz`;
  return cachedDownload(fileName, pin.sha256, (folder) =>
    runNpm(
      ['pack', `${pin.name}@${version}`, '--pack-destination', folder],
      PROJECT_ROOT,
      'Check your npm registry and network.',
    ),
  );
}
