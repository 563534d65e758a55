import { defineConfig } from 'vitest/config';

/** These build, download, emulate and sweep for minutes, so each has an npm script of its own. */
const slow = ['install', 'mpi', 'platforms', 'sweeps'].map((folder) => `test/${folder}/*.test.ts`);

const quick = { include: ['test/**/*.test.ts'], exclude: slow };

/** What each `--mode` changes. `slow` takes a folder as a filter. */
const modes = {
  slow: { include: slow },
  install: { include: ['test/install/*.test.ts'], globalSetup: 'test/install/setup.ts' },
};

export default defineConfig(({ mode }) => {
  const timeout = mode in modes ? 900_000 : 120_000;
  return {
    test: {
      ...(mode in modes ? { ...modes[mode], reporters: 'verbose' } : quick),
      testTimeout: timeout,
      hookTimeout: timeout,
      // The default leaves a core free, which on two cores is half the machine.
      maxWorkers: '100%',
    },
  };
});
