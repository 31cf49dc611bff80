import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { afterAll, beforeAll, inject, onTestFinished } from 'vitest';
import { scratchFolder } from '../../support/files.js';
import { run } from '../../support/processes.js';
import { PREPARED } from '../support/prepared.ts';

const ROOT = join(PREPARED, 'trixie');
const PREFIX = join(inject('runFolder'), 'wine-prefix');
const WINE_ENV = {
  WINEPREFIX: PREFIX,
  WINEDEBUG: '-all',
  // Without the first two it offers downloads, and without the third it prefers its own empty certutil.
  WINEDLLOVERRIDES: 'mscoree,mshtml=;certutil.exe=n',
  LANG: 'C.UTF-8',
  HOME: PREFIX,
};

export const SYSTEM_FOLDER = 'C:\\windows\\system32';
export const NODE_STAND_IN = join(PREFIX, 'drive_c', 'node-stand-in.exe');
export const windowsPath = (path) => `Z:${path.replaceAll('/', '\\')}`;

let keeper;

async function compilePrograms() {
  const compile = (source, output, ...flags) =>
    execa('x86_64-w64-mingw32-gcc', [join(import.meta.dirname, 'programs', source), '-o', output, ...flags]);
  const system = (name) => join(PREFIX, 'drive_c', 'windows', 'system32', name);
  await Promise.all([
    compile('pass-on.c', system('curl.exe'), '-DPROGRAM="curl"'),
    compile('pass-on.c', system('tar.exe'), '-DPROGRAM="bsdtar"'),
    compile('certutil.c', system('certutil.exe'), '-municode', '-lbcrypt'),
    compile('launch.c', join(PREFIX, 'drive_c', 'launch.exe'), '-municode'),
    compile('node.c', NODE_STAND_IN),
  ]);
}

/** Gives the calling test file one Wine prefix and one wineserver. Only one file of a run may call it. */
export function useWine() {
  beforeAll(async () => {
    const enter = ['sh', join(import.meta.dirname, 'enter.sh'), ROOT, inject('runFolder')];
    keeper = run('unshare', ['--mount', '--pid', '--kill-child', ...enter], { env: WINE_ENV, stdin: 'pipe' });
    const ended = await Promise.race([keeper, once(keeper.stdout, 'data').then(() => undefined)]);
    if (ended) throw new Error(`Wine did not start. Run tests/platforms/prepare.sh as root.\n${ended.all}`);
    await compilePrograms();
  });
  afterAll(async () => {
    keeper.stdin.end();
    await keeper;
  });
}

/**
 * Starts a Windows command line with exactly these variables. The result is a promise of `{ exitCode, stdout, all }`
 * with `kill()`, which ends the whole tree of processes without warning, and `printed()`, the output so far.
 */
export function startInWine(commandLine, { cwd, env }) {
  const folder = scratchFolder();
  const read = (name) =>
    existsSync(join(folder, name)) ? readFileSync(join(folder, name), 'utf8').replaceAll('\r\n', '\n') : '';
  const printed = () => read('stderr') + read('stdout');
  const variables = Object.entries(env).flatMap(([name, value]) => (value === undefined ? [] : [`${name}=${value}`]));
  const inside = [`--mount=/proc/${keeper.pid}/ns/mnt`, `--pid=/proc/${keeper.pid}/ns/pid_for_children`];
  const launch = ['C:\\launch.exe', windowsPath(folder), windowsPath(cwd), commandLine, ...variables];
  const ended = run('nsenter', [...inside, 'chroot', ROOT, '/usr/lib/wine/wine64', ...launch], {
    env: WINE_ENV,
    // Wine's services inherit these, and would keep a pipe open.
    stdout: 'ignore',
    stderr: 'ignore',
  }).then(({ exitCode }) => ({ exitCode, stdout: read('stdout'), all: printed() }));
  const kill = () => {
    writeFileSync(join(folder, 'kill'), '');
    return ended;
  };
  onTestFinished(kill);
  return Object.assign(ended, { kill, printed });
}
