import { describe, expect, test } from 'vitest';
import { hardMemoryLimit } from '../../src/host/cgroups';
import { execute } from '../support/processes';

const limitGiven = (files) => hardMemoryLimit((path) => files[path] ?? '');

describe("a container's memory limit", () => {
  test('is the hard one under cgroups version 1, whatever is reserved', () => {
    const files = {
      '/proc/self/cgroup': '5:cpu:/other\n4:memory:/ecs/task\n',
      '/proc/self/mountinfo':
        '41 30 0:36 /ecs/task /sys/fs/cgroup/memory ro master:18 - cgroup cgroup rw,memory\n',
      '/sys/fs/cgroup/memory/memory.limit_in_bytes': `${2 ** 32}\n`,
      '/sys/fs/cgroup/memory/memory.soft_limit_in_bytes': `${2 ** 26}\n`,
    };
    expect(limitGiven(files)).toBe(2 ** 32);
  });

  test('is the tightest memory.max of nested groups under version 2', () => {
    const files = {
      '/proc/self/cgroup': '0::/pod/app\n',
      '/proc/self/mountinfo': '35 24 0:30 / /sys/fs/cgroup rw shared:9 - cgroup2 cgroup2 rw\n',
      '/sys/fs/cgroup/pod/memory.max': `${2 ** 30}\n`,
      '/sys/fs/cgroup/pod/app/memory.max': 'max\n',
      '/sys/fs/cgroup/pod/app/memory.high': `${2 ** 26}\n`,
    };
    expect(limitGiven(files)).toBe(2 ** 30);
  });

  test('is infinite without cgroups', () => {
    expect(limitGiven({})).toBe(Infinity);
  });
});

test.each([
  ['8000000', /^allocated/],
  ['7999999', /^ERR_TOO_LARGE .* may use 7999999/],
  ['8 MB', /^ERR_INVALID_ARGUMENT ORTHANT_MEMORY/],
])('ORTHANT_MEMORY=%s decides on a matrix of 8000000 bytes', (ORTHANT_MEMORY, outcome) => {
  const program = `
    try { require('orthant').Matrix.zeros(1000, 1000); console.log('allocated'); }
    catch (error) { console.log(error.code, error.message); }`;
  const { stdout } = execute([process.execPath, '--eval', program], { env: { ORTHANT_MEMORY } });
  expect(stdout).toMatch(outcome);
});
