import { createReadStream } from 'node:fs';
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

async function readZip(file: string, isWanted: IsWanted): Promise<Map<string, Buffer>> {
  const found = new Map<string, Buffer>();
  const zip = await yauzl.openPromise(file);
  for await (const entry of zip.eachEntry()) {
    if (isWanted(entry.fileName)) found.set(entry.fileName, await buffer(await zip.openReadStreamPromise(entry)));
  }
  return found;
}

function decompressed(file: string): NodeJS.ReadableStream {
  const compressed = createReadStream(file, { highWaterMark: CHUNK_BYTES });
  if (!file.endsWith('.xz')) return compressed.compose(createGunzip({ chunkSize: CHUNK_BYTES }));
  return Readable.fromWeb(new xz.XzReadableStream(Readable.toWeb(compressed)));
}

async function readTar(file: string, isWanted: IsWanted): Promise<Map<string, Buffer>> {
  const chunks = new Map<string, Buffer[]>();
  const parser = new Parser({
    strict: true,
    onReadEntry(entry) {
      const path = entry.path.replace(/^\.\//, '');
      if (entry.type === 'File' && isWanted(path)) chunks.set(path, []);
      entry.on('data', (chunk) => chunks.get(path)?.push(chunk));
    },
  });
  await pipeline(decompressed(file), parser as unknown as NodeJS.WritableStream);
  return new Map([...chunks].map(([path, parts]) => [path, Buffer.concat(parts)]));
}

/** The wanted regular files of a `.zip`, `.tar.gz`, `.tgz` or `.tar.xz`, read into memory. */
export async function readArchive(file: string, isWanted: IsWanted): Promise<Map<string, Buffer>> {
  if (!/\.(zip|tar\.gz|tgz|tar\.xz)$/.test(file)) {
    throw new UserError(`${file} is not a kind of archive that can be read. Give a .zip, .tar.gz, .tgz or .tar.xz.`);
  }
  return (file.endsWith('.zip') ? readZip : readTar)(file, isWanted).catch((error: unknown) => {
    throw new UserError(`Cannot read ${file} (${messageOf(error)}). Check the path, or download it again.`);
  });
}
