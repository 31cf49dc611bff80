import { describe, expect, test } from 'vitest';
import { assetsOf } from '../support/builds.js';
import { scratchFolder } from '../support/files.js';
import { releaseFiles } from '../support/mirror.js';
import channels from './scenarios/channels.js';
import downloads from './scenarios/downloads.js';
import fallback from './scenarios/fallback.js';
import localArchives from './scenarios/local-archives.js';
import mirrors from './scenarios/mirrors.js';
import options from './scenarios/options.js';
import places from './scenarios/places.js';
import privateMirrors from './scenarios/private-mirrors.js';
import signatures from './scenarios/signatures.js';

const TABLE = {
  options,
  'local archives': localArchives,
  places,
  mirrors,
  downloads,
  signatures,
  fallback,
  channels,
  'private mirrors': privateMirrors,
};

/**
 * A driver runs one script in one way. It has `name`, `script` (the file's name in `installers/`), `target`,
 * `checksSignatures`, and `machine()`, which resolves to a fresh user account:
 *
 * - `home`, `libDir`, `binDir`: its home, and the default places, as this process sees them.
 * - `path(folder)`: a path of this process as the script must be given it.
 * - `install(args, { env, script })`: runs the script, or the bytes given as `script`. Unless `env` says otherwise,
 *   both mirrors' roots are a closed port. Resolves to `{ exitCode, all }`.
 * - `qwen(args, { env, cwd, binDir })`: runs the installed command. Resolves to `{ exitCode, stdout, all }`.
 * - `addNpm({ nodeVersion, exitCode })`: puts stand-ins for node and npm on PATH, and returns a function that gives
 *   the argument lines of the `npm install` calls so far. Until then the account has no Node.
 * - `becomeUnsupported()`: makes the script find a system that has no archive.
 */
async function contextOf(driver) {
  const machine = await driver.machine();
  const expectVersion = async (version, place) =>
    expect((await machine.qwen(['--version'], place)).stdout.trim()).toBe(version);
  return {
    driver,
    machine,
    asset: assetsOf(driver.target).archive,
    release: (version = '1.0.0') => driver.release?.(version) ?? releaseFiles(version, driver.target),
    /** Saves files in a new folder, and gives its path for the script. */
    saved: (files, name = '') => machine.path(`${scratchFolder(files)}/${name}`.replace(/\/$/, '')),
    expectVersion,
    /** Installs, and checks that this version then starts. Resolves to what the script printed. */
    async installs(version, args, settings) {
      const { exitCode, all } = await machine.install(args, settings);
      expect(exitCode, all).toBe(0);
      await expectVersion(version, settings?.binDir && { binDir: settings.binDir });
      return all;
    },
    /** Checks that the script fails with one error, which matches. Resolves to what it printed. */
    async refuses(message, args, settings) {
      const { exitCode, all } = await machine.install(args, settings);
      expect(all.split('\n').filter((line) => line.startsWith('Error: '))).toEqual([expect.stringMatching(message)]);
      expect(exitCode, all).toBe(1);
      return all;
    },
  };
}

/** A scenario is `{ name, run, core, when }`. With `coreOnly`, only those marked `core` run. */
export function runScenarios(driver, { coreOnly = false, groups = Object.keys(TABLE) } = {}) {
  for (const group of groups) {
    const chosen = TABLE[group].filter(({ core, when = () => true }) => (core || !coreOnly) && when(driver));
    if (chosen.length === 0) continue;
    describe(`${driver.name}: ${group}`, () => {
      for (const { name, run } of chosen) test(name, async () => run(await contextOf(driver)));
    });
  }
}
