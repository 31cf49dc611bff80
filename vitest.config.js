import { readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';
import identity from './release/identity.json' with { type: 'json' };

export const COMMON = {
  // What the bundler stamps, for the tests that import source.
  define: { STAMPED_BUILD: JSON.stringify({ version: '0.0.0-source', identity }) },
  test: {
    globalSetup: 'tests/support/global-setup.js',
    setupFiles: 'tests/support/file-setup.js',
    // Only a guard against hangs: no test passes or fails by its speed.
    testTimeout: 300_000,
    hookTimeout: 300_000,
  },
};

function testFilesIn(folder) {
  return readdirSync(join(import.meta.dirname, folder), { withFileTypes: true }).flatMap((entry) => {
    const path = `${folder}/${entry.name}`;
    if (entry.isDirectory()) return ['tests/platforms', 'tests/live'].includes(path) ? [] : testFilesIn(path);
    return path.endsWith('.test.js') ? [path] : [];
  });
}

/** The tests that build, install or use Wine take longest. Left for last, they would leave the other cores idle. */
export class SlowestFirst extends BaseSequencer {
  async sort(specifications) {
    const isSlow = ({ moduleId }) =>
      Number(/\/tests\/(installers|packaging|release|setup|platforms\/wine)\//.test(moduleId));
    return (await super.sort(specifications)).sort((one, other) => isSlow(other) - isSlow(one));
  }
}

const sourceOf = (path) => readFileSync(join(import.meta.dirname, path), 'utf8');

/** Whether a test file, or any helper that it imports, can build or install the command. */
function needsBuild(path, seen = new Set()) {
  if (path === 'tests/support/builds.js') return true;
  if (seen.has(path)) return false;
  seen.add(path);
  const helpers = [...sourceOf(path).matchAll(/(?:from |import\()'(\.[^']+\.js)'/g)];
  return helpers.some(([, helper]) => needsBuild(join(dirname(path), helper).replaceAll('\\', '/'), seen));
}

function projectOf(path) {
  if (sourceOf(path).includes('vi.mock(')) return 'mocking';
  return needsBuild(path) ? 'installed' : 'unit';
}

function project(name, options) {
  const include = testFilesIn('tests').filter((path) => projectOf(path) === name);
  // Vitest empties the `define` that it is given, so each project needs its own.
  return { define: { ...COMMON.define }, test: { ...COMMON.test, name, include, ...options } };
}

export default defineConfig({
  test: {
    // These tests often wait for other processes, so a worker a core would leave cores idle.
    maxWorkers: availableParallelism() + 1,
    sequence: { sequencer: SlowestFirst },
    projects: [
      // Starting a process and loading libraries for each file would take a quarter of the run.
      project('unit', { isolate: false }),
      project('installed', { isolate: false }),
      // A mocked module must reach its own file, and no other.
      project('mocking'),
    ],
  },
});
