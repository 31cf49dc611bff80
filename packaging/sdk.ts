import { mkdtemp, readdir, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import * as esbuild from 'esbuild';
import { execa } from 'execa';
import { type BuiltFile, sortedByPath, textFile } from './files.ts';
import { PROJECT_ROOT } from './project.ts';

const ENTRIES = { sdk: 'cli/sdk/index.ts', 'channel-base': 'cli/sdk/channel-base.ts' };
const TSC = join(PROJECT_ROOT, 'node_modules', 'typescript', 'bin', 'tsc');
/** Checking is the job of `npm run typecheck`, and leaving it out keeps a build quick. */
const ONLY_DECLARATIONS = '--ignoreConfig --noCheck --declaration --emitDeclarationOnly --newLine lf'.split(' ');
const LANGUAGE = '--strict --target es2022 --module nodenext --allowImportingTsExtensions'.split(' ');

async function declarations(): Promise<BuiltFile[]> {
  const folder = await mkdtemp(join(tmpdir(), 'sdk-types-'));
  try {
    const places = [...Object.values(ENTRIES), '--rootDir', 'cli/sdk', '--outDir', folder];
    await execa(process.execPath, [TSC, ...places, ...ONLY_DECLARATIONS, ...LANGUAGE], { cwd: PROJECT_ROOT });
    const read = async (name: string): Promise<BuiltFile> =>
      textFile(`types/${name}`, (await readFile(join(folder, name), 'utf8')).replace(/\.ts(?=['"];)/g, '.js'));
    return await Promise.all((await readdir(folder)).map(read));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** `sdk.js`, `channel-base.js` and `types/`, which the npm package has and the standalone archives do not. */
export async function sdkFiles(): Promise<BuiltFile[]> {
  const [types, { outputFiles }] = await Promise.all([
    declarations(),
    esbuild.build({
      absWorkingDir: PROJECT_ROOT,
      entryPoints: ENTRIES,
      outdir: 'dist',
      bundle: true,
      format: 'esm',
      platform: 'neutral',
      target: 'es2022',
      write: false,
    }),
  ]);
  return sortedByPath([...outputFiles.map(({ path, text }) => textFile(basename(path), text)), ...types]);
}
