import { createReadStream } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { Parser } from 'tar';
import yauzl from 'yauzl';
import { messageOf, UserError } from '../cli/base/errors.ts';

type IsWanted = (path: string) => boolean;

// Its UMD build has named exports under one loader and a default export under another.
const xz: typeof import('xz-decompress') = createRequire(import.meta.url)('xz-decompress');

const CHUNK_BYTES = 1024 * 1024;
const AR = { magicBytes: 8, headerBytes: 60, nameEnd: 16, sizeStart: 48, sizeEnd: 58 };

async function readZip(file: string, isWanted: IsWanted): Promise<Map<string, Buffer>> {
  const found = new Map<string, Buffer>();
  const zip = await yauzl.openPromise(file);
  for await (const entry of zip.eachEntry()) {
    if (isWanted(entry.fileName)) found.set(entry.fileName, await buffer(await zip.openReadStreamPromise(entry)));
  }
  return found;
}

function unxz(compressed: Readable): Readable {
  return Readable.fromWeb(new xz.XzReadableStream(Readable.toWeb(compressed)));
}

function decompressed(file: string): Readable {
  const compressed = createReadStream(file, { highWaterMark: CHUNK_BYTES });
  return file.endsWith('.xz') ? unxz(compressed) : compressed.compose(createGunzip({ chunkSize: CHUNK_BYTES }));
}

async function readTar(tar: Readable, isWanted: IsWanted): Promise<Map<string, Buffer>> {
  const chunks = new Map<string, Buffer[]>();
  const parser = new Parser({
    strict: true,
    onReadEntry(entry) {
      const path = entry.path.replace(/^\.\//, '');
      if (entry.type === 'File' && isWanted(path)) chunks.set(path, []);
      entry.on('data', (chunk) => chunks.get(path)?.push(chunk));
    },
  });
  await pipeline(tar, parser as unknown as NodeJS.WritableStream);
  return new Map([...chunks].map(([path, parts]) => [path, Buffer.concat(parts)]));
}

/** The wanted regular files of a `.zip`, `.tar.gz`, `.tgz` or `.tar.xz`, read into memory. */
export async function readArchive(file: string, isWanted: IsWanted): Promise<Map<string, Buffer>> {
  if (!/\.(zip|tar\.gz|tgz|tar\.xz)$/.test(file)) {
    throw new UserError(`${file} is not a kind of archive that can be read. Give a .zip, .tar.gz, .tgz or .tar.xz.`);
  }
  const reading = file.endsWith('.zip') ? readZip(file, isWanted) : readTar(decompressed(file), isWanted);
  return reading.catch((error: unknown) => {
    throw new UserError(`Cannot read ${file} (${messageOf(error)}). Check the path, or download it again.`);
  });
}

/** The wanted regular files of a Debian package, which is an `ar` archive with a tar inside. */
export async function readDebianPackage(file: string, isWanted: IsWanted): Promise<Map<string, Buffer>> {
  const bytes = await readFile(file);
  for (let at = AR.magicBytes; at < bytes.length; ) {
    const header = bytes.toString('latin1', at, at + AR.headerBytes);
    const [start, size] = [at + AR.headerBytes, Number(header.slice(AR.sizeStart, AR.sizeEnd))];
    if (header.slice(0, AR.nameEnd).startsWith('data.tar.xz'))
      return readTar(unxz(Readable.from(bytes.subarray(start, start + size))), isWanted);
    at = start + size + (size % 2);
  }
  throw new UserError(`${file} has no data.tar.xz. Pin a package that is compressed with xz.`);
}
