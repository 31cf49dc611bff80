import { join, relative } from 'node:path';
import * as esbuild from 'esbuild';
import type { Build } from '../cli/base/build.ts';
import { buildChatPage } from './chat-page.ts';
import { AS_COMMON_JS, asLoadableChunk, FIRST_CHUNK, PROVIDE_BUILT_INS, THROUGH_LOADER } from './chunks.ts';
import { buildCompanion } from './companion.ts';
import { type BuiltFile, textFile } from './files.ts';
import { type Component, npmComponent } from './notices.ts';
import { PROJECT_ROOT } from './project.ts';
import { QUICKER_LIBRARIES } from './quicker-libraries.ts';
import { readSite, siteFiles } from './site.ts';
import { skillFiles } from './skills.ts';
import { startUpChunks } from './start-up-chunks.ts';

export interface Bundle {
  /** An archive's `lib/`: `cli.js`, `setup.js`, `chunks/`, `chat/`, `skills/`, the companion's `.vsix`, and any `site/`. */
  readonly files: readonly BuiltFile[];
  /** `cli.js` as an ES module. */
  readonly moduleEntry: BuiltFile;
  /** The npm packages whose code is really in those files. */
  readonly components: readonly Component[];
}

type Options = esbuild.BuildOptions & { metafile: true; write: false };

interface Built {
  readonly metafile: esbuild.Metafile;
  readonly outputFiles: readonly Pick<esbuild.OutputFile, 'path' | 'text'>[];
}

// esbuild is a Go program, which by default spends a third of a build collecting garbage.
process.env.GOGC ??= '400';

const ENTRY = 'cli/main.ts';
const OUTPUT = join(PROJECT_ROOT, 'dist');

/** CommonJS libraries call `require` for Node's own modules, and an ES module has none. */
const PROVIDE_REQUIRE =
  "import{createRequire as createRequireForBundle}from'node:module';const require=createRequireForBundle(import.meta.url);";

const OPEN_ONE_FILE =
  "Promise.all([import('node:module'),import('node:url'),import('node:fs')]).then(([modules,urls,files])=>{const urlOfThisFile=urls.pathToFileURL(files.realpathSync(process.argv[1])).href,require=modules.createRequire(urlOfThisFile);";

function bundledPackageFolders(metafile: esbuild.Metafile): string[] {
  const inputs = Object.values(metafile.outputs).flatMap((output) => Object.entries(output.inputs));
  const used = inputs.filter(([, { bytesInOutput }]) => bytesInOutput > 0);
  return [...new Set(used.flatMap(([path]) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []))].sort();
}

function commonOptions(build: Build): Options {
  return {
    absWorkingDir: PROJECT_ROOT,
    outdir: OUTPUT,
    bundle: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    minify: true,
    legalComments: 'none',
    // Chunk names derive from input paths, which must not depend on where a linked node_modules lives.
    preserveSymlinks: true,
    banner: { js: PROVIDE_REQUIRE },
    define: { STAMPED_BUILD: JSON.stringify(build) },
    plugins: [QUICKER_LIBRARIES],
    metafile: true,
    write: false,
  };
}

export function bundleCompanion(build: Build): ReturnType<typeof buildCompanion> {
  return buildCompanion(build, commonOptions(build), bundledPackageFolders);
}

async function buildChunks(common: Options): Promise<Built> {
  const { metafile, outputFiles } = await esbuild.build({
    ...common,
    entryPoints: [FIRST_CHUNK],
    splitting: true,
    chunkNames: 'chunks/[name]-[hash]',
    banner: {},
    plugins: [QUICKER_LIBRARIES, await startUpChunks()],
  });
  const chunks = outputFiles.map(async ({ path, text }) => ({ path, text: await asLoadableChunk(text) }));
  return { metafile, outputFiles: await Promise.all(chunks) };
}

/** Bundles in memory, so that one build's version and keys cannot leak into the next. */
export async function bundle(build: Build, siteFolder?: string): Promise<Bundle> {
  const site = await readSite(siteFolder);
  const common = commonOptions(build);
  const script = { ...common, ...AS_COMMON_JS, define: { ...common.define, 'import.meta.url': 'urlOfThisFile' } };
  const entry = { entryPoints: { cli: ENTRY }, plugins: [THROUGH_LOADER] };
  const [companion, page, asModule, ...results] = await Promise.all([
    bundleCompanion(build),
    buildChatPage(),
    esbuild.build({ ...common, ...entry, banner: { js: PROVIDE_BUILT_INS } }),
    buildChunks(common),
    esbuild.build({ ...script, ...entry }),
    // One file, because the hand-over moves the folder that it runs from.
    esbuild.build({ ...script, entryPoints: { setup: 'cli/setup/hand-over.ts' } }),
  ]);
  const files = results
    .flatMap((result: Built) => result.outputFiles)
    .map((file) => ({ path: relative(OUTPUT, file.path).replaceAll('\\', '/'), content: Buffer.from(file.text) }));
  const folders = new Set([
    ...[...results, page].flatMap((result) => bundledPackageFolders(result.metafile)),
    ...companion.folders,
  ]);
  const pageFiles = Object.entries(page.files).map(([name, text]) => textFile(`chat/${name}`, text));
  return {
    files: [...files, ...pageFiles, companion.file, ...skillFiles(build.identity), ...siteFiles(site)],
    moduleEntry: textFile('cli.js', asModule.outputFiles.map(({ text }) => text).join(''), true),
    components: [...folders].map((folder) => npmComponent(join(PROJECT_ROOT, folder))),
  };
}

/** The files for the `dist/` of an npm package, whose type is `module`. */
export function packageFiles({ files, moduleEntry }: Bundle): BuiltFile[] {
  return [moduleEntry, ...files.filter(({ path }) => path !== 'cli.js' && path !== 'setup.js')];
}

/** The whole agent as one `cli.js`. It is valid as a script and as a module, whatever `package.json` lies above it. */
export async function bundleAsOneFile(build: Build, siteFolder?: string): Promise<BuiltFile> {
  const site = await readSite(siteFolder);
  const common = commonOptions(build);
  const { outputFiles } = await esbuild.build({
    ...common,
    entryPoints: { cli: ENTRY },
    format: 'iife',
    define: { ...common.define, 'import.meta.url': 'urlOfThisFile', STAMPED_SITE: JSON.stringify(site) },
    banner: { js: OPEN_ONE_FILE },
    footer: { js: '});' },
  });
  return { path: 'cli.js', content: Buffer.concat(outputFiles.map((file) => file.contents)), executable: true };
}
