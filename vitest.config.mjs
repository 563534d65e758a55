import { defineConfig } from 'vitest/config';

/** These build, download and emulate for minutes, so each has an npm script of its own. */
const slow = ['test/install/*.test.ts', 'test/platforms/*.test.ts'];

export default defineConfig(({ mode }) => ({
  test:
    mode === 'slow'
      ? {
          include: slow,
          testTimeout: 900_000,
          hookTimeout: 900_000,
          maxWorkers: 2,
          reporters: 'verbose',
        }
      : {
          include: ['test/**/*.test.ts'],
          exclude: slow,
          testTimeout: 120_000,
          hookTimeout: 120_000,
        },
}));
