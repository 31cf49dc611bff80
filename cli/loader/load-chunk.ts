// Chunks are CommonJS scripts, run from here: Node's loader of ES modules took a third of a start.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { bundleFolder } from '../base/files/paths.ts';
import { provideServices } from '../base/loader-services.ts';
import { compile, keepCompiledCode } from './code-cache.ts';

/** `packaging/chunks.ts` makes each chunk a function of these. */
type Chunk = (module: { exports: unknown }, require: (specifier: string) => unknown, ownUrl: string) => void;

const folder = join(bundleFolder(), 'chunks');
const loaded = new Map<string, { exports: unknown }>();

provideServices({ importModule: (specifier) => import(specifier), keepCompiledCode });

function requireInChunk(specifier: string): unknown {
  if (specifier.startsWith('.')) return loadChunk(basename(specifier));
  return process.getBuiltinModule(specifier) ?? createRequire(import.meta.url)(specifier);
}

export function loadChunk(name: string): unknown {
  let module = loaded.get(name);
  if (module === undefined) {
    const path = join(folder, name);
    const run: Chunk = compile(name, readFileSync(path, 'utf8'), path).runInThisContext();
    // No chunk imports itself, even through others, so one that fails can be left to fail again.
    module = { exports: {} };
    run(module, requireInChunk, pathToFileURL(path).href);
    loaded.set(name, module);
  }
  return module.exports;
}
