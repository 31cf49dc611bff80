import { mkdir, readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import type { Preset } from 'lzma-native';
import { Header } from 'tar';
import { UserError, undefinedIfMissing } from '../cli/base/errors.ts';
import { writeFileAtomically } from '../cli/base/files/atomic-file.ts';
import { sha256 } from '../cli/setup/checksums.ts';
import { cacheFolder } from './downloads.ts';

export type XzPreset = Preset;

const TAR_BLOCK_BYTES = 512;
/** Only Node is this large. */
const LARGE_ENTRY_BYTES = 16 * 1024 * 1024;
/** Small enough to keep several cores busy, and four times the dictionary, so that little is lost at the joins. */
const PIECE_BYTES = 32 * 1024 * 1024;
const HASH_BYTES = 64;

interface Piece {
  readonly bytes: Buffer;
  /** It holds no header, so it is the same in every release that has this runtime. */
  readonly isLasting: boolean;
}

/** A native module, which a command that makes no xz need not load. */
const liblzma = (): typeof import('lzma-native') => createRequire(import.meta.url)('lzma-native');

export function xzPreset(): XzPreset {
  const preset = process.env.QWEN_XZ_PRESET || '6';
  // lzma-native takes 0 to mean its default.
  if (/^[1-9]$/.test(preset)) return Number(preset) as XzPreset;
  throw new UserError(`QWEN_XZ_PRESET is "${preset}". Set it to a number from 1 to 9, or unset it.`);
}

function piecesOf(tar: Buffer): Piece[] {
  const pieces: Piece[] = [];
  let taken = 0;
  const takeUpTo = (end: number, isLasting: boolean): void => {
    pieces.push({ bytes: tar.subarray(taken, end), isLasting });
    taken = end;
  };
  for (let at = 0; at < tar.length; ) {
    const [start, size] = [at + TAR_BLOCK_BYTES, new Header(tar, at).size ?? 0];
    if (size >= LARGE_ENTRY_BYTES) {
      takeUpTo(start, false);
      while (taken < start + size) takeUpTo(Math.min(taken + PIECE_BYTES, start + size), true);
    }
    at = start + Math.ceil(size / TAR_BLOCK_BYTES) * TAR_BLOCK_BYTES;
  }
  takeUpTo(tar.length, false);
  return pieces;
}

/** No BCJ filter, which neither busybox nor xz-decompress can read. The library's default check, CRC32, suits both. */
function compress(bytes: Buffer, preset: XzPreset): Promise<Buffer> {
  return buffer(liblzma().createCompressor({ preset }).end(bytes));
}

/** A saved piece starts with its own hash, so that a damaged one is made again. */
async function savedOrCompressed(path: string, bytes: Buffer, preset: XzPreset): Promise<Buffer> {
  const saved = (await readFile(path).catch(undefinedIfMissing)) ?? Buffer.alloc(0);
  if (saved.toString('latin1', 0, HASH_BYTES) === sha256(saved.subarray(HASH_BYTES))) return saved.subarray(HASH_BYTES);
  const compressed = await compress(bytes, preset);
  await mkdir(dirname(path), { recursive: true });
  await writeFileAtomically(path, Buffer.concat([Buffer.from(sha256(compressed)), compressed]));
  return compressed;
}

/** A portable target asks for the same pieces as the usual one, at the same time. */
const underWay = new Map<string, Promise<Buffer>>();

function compressOnce(bytes: Buffer, preset: XzPreset): Promise<Buffer> {
  const path = join(cacheFolder(), `xz-${liblzma().versionString()}`, `${sha256(bytes)}-${preset}`);
  const result = underWay.get(path) ?? savedOrCompressed(path, bytes, preset).finally(() => underWay.delete(path));
  underWay.set(path, result);
  return result;
}

/**
 * A tar as xz streams one after another, which readers join. Node is nearly all of the work, so its streams are made
 * side by side and cached. The bytes are the same with and without the cache.
 */
export async function xzOfTar(tar: Buffer, preset: XzPreset): Promise<Buffer> {
  const streams = piecesOf(tar).map(({ bytes, isLasting }) => (isLasting ? compressOnce : compress)(bytes, preset));
  return Buffer.concat(await Promise.all(streams));
}
