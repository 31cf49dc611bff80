// Chunks are CommonJS scripts, run from here: Node's loader of ES modules took a third of a start.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { bundleFolder } from '../base/files/paths.ts';
import { provideServices } from '../base/loader-services.ts';
import { compile, keepCompiledCode } from './code-cache.ts';
import { withUsualFlags } from './v8-flags.ts';

/** `packaging/chunks.ts` makes each chunk a function of these. */
type Chunk = (module: { exports: unknown }, require: (specifier: string) => unknown, ownUrl: string) => void;

const folder = join(bundleFolder(), 'chunks');
// Paths are joined by hand here. Node's functions for that took 3 ms of each start.
const folderUrl = pathToFileURL(folder).href;
const loaded = new Map<string, { exports: unknown }>();

provideServices({ importModule: (specifier) => import(specifier), keepCompiledCode });

const outside = new Map<string, unknown>();

function requireInChunk(specifier: string): unknown {
  if (specifier.startsWith('.')) return loadChunk(specifier.slice(specifier.lastIndexOf('/') + 1));
  if (!outside.has(specifier)) {
    const load = (): unknown => process.getBuiltinModule(specifier) ?? createRequire(import.meta.url)(specifier);
    outside.set(specifier, withUsualFlags(load));
  }
  return outside.get(specifier);
}

function runChunk(name: string): { exports: unknown } {
  const [path, module] = [folder + sep + name, { exports: {} }];
  const run: Chunk = withUsualFlags(() => compile(name, readFileSync(path, 'utf8'), path)).runInThisContext();
  run(module, requireInChunk, `${folderUrl}/${name}`);
  // No chunk imports itself, even through others, so one that fails can be left to fail again.
  loaded.set(name, module);
  return module;
}

export function loadChunk(name: string): unknown {
  return (loaded.get(name) ?? runChunk(name)).exports;
}
