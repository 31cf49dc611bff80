import { defineConfig } from 'vitest/config';
import { COMMON, SlowestFirst } from './vitest.config.js';

export default defineConfig({
  ...COMMON,
  test: {
    ...COMMON.test,
    include: ['tests/platforms/**/*.test.js'],
    maxWorkers: '100%',
    sequence: { sequencer: SlowestFirst },
    // Every build has the pinned runtime, npm runs every script, and no compile cache is shared.
    provide: { withoutShortcuts: true },
    testTimeout: 1_200_000,
  },
});
