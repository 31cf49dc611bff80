// Node's own cache is made before a module runs, so it lacks the functions that V8 compiles on their first call.

import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { Script } from 'node:vm';
import { crc32 } from 'node:zlib';
import { build } from '../base/build.ts';
import { qwenHome } from '../base/files/paths.ts';
import { withUsualFlags } from './v8-flags.ts';

/** By then a start has run, and V8 has not yet dropped its code as unused. */
const SAVE_AFTER_MS = 1000;
const CHECKSUM_BYTES = 4;

const { NODE_COMPILE_CACHE, NODE_DISABLE_COMPILE_CACHE } = process.env;

const unsaved: { readonly name: string; readonly source: string; readonly script: Script }[] = [];
let maySave = false;

const allVersions = (): string =>
  NODE_COMPILE_CACHE ? join(NODE_COMPILE_CACHE, 'qwen') : join(qwenHome(), 'cache', 'compiled');
let ownFolder: string | undefined;

function pathOf(name: string): string {
  ownFolder ??= join(allVersions(), build.version);
  return `${ownFolder}${sep}${name}.${process.version}-${process.arch}`;
}

/** V8 checks only the source's length, and may crash on damaged data. */
const checksumOf = (source: string, data: Buffer): number => crc32(data, crc32(source));

function savedCode(name: string, source: string): Buffer | undefined {
  try {
    const bytes = readFileSync(pathOf(name));
    const data = bytes.subarray(CHECKSUM_BYTES);
    return bytes.readUInt32BE() === checksumOf(source, data) ? data : undefined;
  } catch {
    return undefined;
  }
}

function saveAll(): void {
  if (!maySave || unsaved.length === 0) return;
  try {
    // `sudo` may keep the caller's HOME, where root must leave nothing.
    if (!NODE_COMPILE_CACHE && process.getuid?.() === 0 && statSync(dirname(qwenHome())).uid !== 0) return;
    const [folder, scratch] = [join(allVersions(), build.version), pathOf(`partial-${process.pid}`)];
    if (!NODE_COMPILE_CACHE && !existsSync(folder)) rmSync(allVersions(), { recursive: true, force: true });
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    for (const { name, source, script } of unsaved.splice(0)) {
      const [checksum, data] = [Buffer.alloc(CHECKSUM_BYTES), withUsualFlags(() => script.createCachedData())];
      checksum.writeUInt32BE(checksumOf(source, data));
      writeFileSync(scratch, Buffer.concat([checksum, data]));
      renameSync(scratch, pathOf(name));
    }
  } catch {
    // The cache only saves time.
    maySave = false;
  }
}

export function keepCompiledCode(): void {
  maySave = true;
  process.once('exit', saveAll);
}

/** `name` is the chunk's file name, and `filename` is what stack traces show. */
export function compile(name: string, source: string, filename: string): Script {
  if (NODE_DISABLE_COMPILE_CACHE) return new Script(source, { filename });
  const cachedData = savedCode(name, source);
  const script = new Script(source, { filename, cachedData });
  if (cachedData === undefined || script.cachedDataRejected) {
    unsaved.push({ name, source, script });
    if (unsaved.length === 1) setTimeout(saveAll, SAVE_AFTER_MS).unref();
  }
  return script;
}
