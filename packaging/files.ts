import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { sha256 } from '../cli/setup/checksums.ts';

/** A file on its way into an archive. Builds stay in memory, so the disk's modes, owners and times cannot leak in. */
export interface BuiltFile {
  /** Relative, with forward slashes. */
  readonly path: string;
  readonly content: Buffer;
  readonly executable?: boolean;
}

export function textFile(path: string, text: string, executable = false): BuiltFile {
  return { path, content: Buffer.from(text), executable };
}

export function jsonFile(path: string, value: unknown): BuiltFile {
  return textFile(path, `${JSON.stringify(value, null, 2)}\n`);
}

const knownHashes = new WeakMap<Buffer, string>();

/** A runtime is named in its manifest and again in the SBOM, and is slow to hash. */
export function hashOf(content: Buffer): string {
  const hash = knownHashes.get(content) ?? sha256(content);
  knownHashes.set(content, hash);
  return hash;
}

export function modeOf(file: BuiltFile): number {
  return file.executable ? 0o755 : 0o644;
}

/** By code unit, so that the order does not depend on the locale. */
export function sortedByPath<T extends { readonly path: string }>(items: readonly T[]): T[] {
  return items.toSorted((a, b) => (a.path < b.path ? -1 : 1));
}

export async function writeFiles(folder: string, files: readonly BuiltFile[]): Promise<void> {
  for (const file of files) {
    const path = join(folder, file.path);
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, file.content, { mode: modeOf(file) });
  }
}
