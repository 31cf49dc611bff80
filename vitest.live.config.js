import { defineConfig } from 'vitest/config';
import { COMMON } from './vitest.config.js';

export default defineConfig({
  ...COMMON,
  test: { ...COMMON.test, include: ['tests/live/*.test.js'], maxWorkers: 1, reporters: 'verbose' },
});
