import { defineConfig } from 'vitest/config';
import identity from './release/identity.json' with { type: 'json' };

export default defineConfig({
  // What the bundler stamps, for the tests that import source.
  define: { STAMPED_BUILD: JSON.stringify({ version: '0.0.0-source', identity }) },
  test: {
    include: ['tests/**/*.test.js'],
    exclude: ['tests/platforms/**'],
    globalSetup: 'tests/support/global-setup.js',
    setupFiles: 'tests/support/seed.js',
    // The default leaves a core idle, but these tests mostly wait for other processes.
    maxWorkers: '100%',
    // Only a guard against hangs: no test passes or fails by its speed.
    testTimeout: 300_000,
    hookTimeout: 300_000,
  },
});
