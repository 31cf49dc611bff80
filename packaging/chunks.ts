// The bundler's half of `cli/loader`.
import { basename } from 'node:path';
import * as esbuild from 'esbuild';
import { PROJECT_ROOT } from './project.ts';

export const FIRST_CHUNK = { in: 'cli/command-line/program.ts', out: 'chunks/command-line' };

/** esbuild hands out a copy of the exports, with a second getter for each. That made a tool step about 4% slower. */
const COPY_OF_EXPORTS = /(?<=\}\);)module\.exports=[\w$]+\(([\w$]+)\)/;

/** esbuild splits only ES modules, so each is then rewritten as the function that the loader calls. */
export async function asLoadableChunk(source: string): Promise<string> {
  const { code } = await esbuild.transform(source, {
    format: 'cjs',
    target: 'node20',
    minify: true,
    supported: { 'dynamic-import': false },
    define: { 'import.meta.url': 'urlOfThisChunk' },
  });
  const direct = code.replace(COPY_OF_EXPORTS, 'module.exports=Object.defineProperty($1,"__esModule",{value:!0})');
  return `(function(module,require,urlOfThisChunk){"use strict";${direct}})`;
}

/** Node has this from 20.16. The installers' npm fallback takes any Node 20. */
export const PROVIDE_BUILT_INS =
  "process.getBuiltinModule??=(await import('node:module')).createRequire(import.meta.url);";

/** An archive's entries are CommonJS, which spares each start Node's loader of ES modules. */
export const AS_COMMON_JS: Pick<esbuild.BuildOptions, 'format' | 'banner'> = {
  format: 'cjs',
  banner: {
    js: `"use strict";process.getBuiltinModule??=require;const urlOfThisFile=require('node:url').pathToFileURL(__filename).href;`,
  },
};

/** For `cli.js`: its import of the command line goes through the loader. */
export const THROUGH_LOADER: esbuild.Plugin = {
  name: 'through-loader',
  setup(bundler) {
    bundler.onLoad({ filter: new RegExp(`[\\\\/]${basename(FIRST_CHUNK.in)}$`) }, () => ({
      contents: `import { loadChunk } from './cli/loader/load-chunk.ts';
        export const { runCommandLine } = loadChunk('${basename(FIRST_CHUNK.out)}.js');`,
      resolveDir: PROJECT_ROOT,
    }));
    if (bundler.initialOptions.format === 'cjs') return;
    // An import would be paid for by `--version` too, and would load whatever the module's exports load.
    bundler.onResolve({ filter: /^node:/ }, ({ path }) => ({ path, namespace: 'built-in' }));
    bundler.onLoad({ filter: /./, namespace: 'built-in' }, ({ path }) => ({
      contents: `module.exports = process.getBuiltinModule('${path}');`,
    }));
  },
};
