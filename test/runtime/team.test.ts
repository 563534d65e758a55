import { readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { execute, temporaryDirectory } from '../support/processes';

const isNative = process.env.ORTHANT_BACKEND !== 'js';
const isGlibc = process.report.getReport().header.glibcVersionRuntime !== undefined;

const fixture = (name, parameters, env, launcher = []) =>
  execute([...launcher, process.execPath, join(__dirname, 'fixtures', name), ...parameters], {
    env: { ORTHANT_BACKEND: 'native', ...env },
  });

/** Some of the cores that this process may run on: the ends of each range. */
const allowedCores = () =>
  /allowed_list:\s+(\S+)/.exec(readFileSync('/proc/self/status', 'latin1'))[1].split(/\D/);

describe.runIf(isNative && isGlibc)('helper threads', () => {
  const observe = (env, launcher) =>
    JSON.parse(fixture('helpers.cjs', [], { ORTHANT_THREADS: '3', ...env }, launcher).stdout);

  // An empty file of that name, earlier on the search path, hides the library from one process.
  const hiding = temporaryDirectory();
  writeFileSync(join(hiding, 'libgomp.so.1'), '');

  let alone;
  beforeAll(() => void (alone = observe({ ORTHANT_THREADS: '1' })));

  test('are not started for one thread', () => {
    expect(alone).toMatchObject({ name: 'native', threads: 1, started: 0, hasLibgomp: false });
  });

  test.each([
    ['come from OpenMP', {}, { hasLibgomp: true, started: 3 }],
    ['do without a hidden libgomp', { LD_LIBRARY_PATH: hiding }, { hasLibgomp: false, started: 2 }],
  ])('%s, start late, wake for work and sleep when idle', (_, env, expected) => {
    const seen = observe(env);
    const { name, simd, bits } = alone;
    expect(seen).toMatchObject({ name, simd, bits, threads: 3, afterSmall: 0, ...expected });
    expect(seen.turnsAtWork).toBeGreaterThan(0);
    expect(seen.turnsWhenIdle).toBe(0);
  });

  test('start under OMP_DYNAMIC, even with no core to spare', () => {
    const seen = observe({ OMP_DYNAMIC: 'true' }, ['taskset', '--cpu-list', allowedCores()[0]]);
    expect(seen).toMatchObject({ threads: 3, hasLibgomp: true, started: 3 });
  });

  test.runIf(availableParallelism() > 1).each(['same', 'other'])(
    "stay where taskset puts them, on a sleeper's core or not: %s",
    (which) => {
      const launcher = ['taskset', '--cpu-list', allowedCores().slice(0, 2).join()];
      const { stdout } = fixture('affinity.cjs', [which], { ORTHANT_THREADS: '2' }, launcher);
      const { core, masks } = JSON.parse(stdout);
      expect(masks).toEqual([core]);
    },
  );

  test('are not missed when they never come', () => {
    const seen = observe({ OMP_THREAD_LIMIT: '1' });
    expect(seen).toMatchObject({ bits: alone.bits, started: 1, turnsAtWork: 0 });
  });
});

describe.runIf(isNative)('a process that loads the binary only in workers', () => {
  test.each([
    ['outlives them', 'finish'],
    ['gets the same bits in eighteen at once', 'crowd'],
    ['can terminate one in mid-call', 'terminate'],
    ['can terminate one while it loads', 'load'],
    ['can exit in mid-call', 'exit'],
    ['can fork in mid-call', 'fork'],
  ])('%s', (_, ending) => {
    expect(fixture('workers.cjs', [ending], {}).stderr).toBe('');
  });
});
