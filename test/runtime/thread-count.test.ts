import { readFileSync } from 'node:fs';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { defaultThreads } from '../../src/kernels/native/threads';
import { execute } from '../support/processes';

vi.mock('node:os', async (original) => ({ ...(await original()), availableParallelism: () => 8 }));

beforeEach(() => void vi.stubEnv('OMP_NUM_THREADS', undefined));
afterEach(() => void vi.unstubAllEnvs());

const threadsGiven = (files) => defaultThreads((path) => files[path] ?? '');

const version2 = (group, root = '/') => ({
  '/proc/self/cgroup': `0::${group}\n`,
  '/proc/self/mountinfo':
    '22 1 8:1 / / rw,relatime shared:1 - ext4 /dev/sda1 rw\n' +
    `35 24 0:30 ${root} /sys/fs/cgroup rw,nosuid shared:9 - cgroup2 cgroup2 rw,nsdelegate\n`,
});

const version1 = (group, root, quota, directory = '') => ({
  '/proc/self/cgroup': `5:cpuset:/other\n4:cpu,cpuacct:${group}\n0::/\n`,
  '/proc/self/mountinfo':
    '40 30 0:35 / /sys/fs/cgroup/cpuset ro master:17 - cgroup cgroup rw,cpuset\n' +
    `41 30 0:36 ${root} /sys/fs/cgroup/cpu,cpuacct ro master:18 - cgroup cgroup rw,cpu,cpuacct\n` +
    '42 30 0:37 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw\n',
  [`/sys/fs/cgroup/cpu,cpuacct${directory}/cpu.cfs_quota_us`]: `${quota}\n`,
  [`/sys/fs/cgroup/cpu,cpuacct${directory}/cpu.cfs_period_us`]: '100000\n',
});

describe('the default thread count on eight cores', () => {
  test.each([
    ['max 100000', 8],
    ['200000 100000', 2],
    ['125000 50000', 3],
    ['10000 100000', 1],
    ['3200000 100000', 8],
    ['nonsense', 8],
  ])('under cpu.max = %s is %i', (limit, threads) => {
    const files = { ...version2('/'), '/sys/fs/cgroup/cpu.max': `${limit}\n` };
    expect(threadsGiven(files)).toBe(threads);
  });

  test('follows the tightest of nested groups, and no sibling', () => {
    const files = {
      ...version2('/pods/one/app'),
      '/sys/fs/cgroup/pods/cpu.max': '600000 100000\n',
      '/sys/fs/cgroup/pods/one/cpu.max': '300000 100000\n',
      '/sys/fs/cgroup/pods/one/app/cpu.max': 'max 100000\n',
      '/sys/fs/cgroup/pods/two/cpu.max': '100000 100000\n',
    };
    expect(threadsGiven(files)).toBe(3);
  });

  test('follows a version 1 quota, on a host and in a container', () => {
    expect(threadsGiven(version1('/docker/a1', '/', 400000, '/docker/a1'))).toBe(4);
    expect(threadsGiven(version1('/docker/a1', '/docker/a1', 150000))).toBe(2);
    expect(threadsGiven(version1('/', '/docker/a1', 150000))).toBe(2);
    expect(threadsGiven(version1('/', '/', -1))).toBe(8);
  });

  test('is eight without cgroups', () => {
    expect(threadsGiven({})).toBe(8);
  });

  test.each([
    ['3', 3],
    [' 12,2', 12],
    ['', 2],
    ['0', 2],
    ['-1', 2],
    ['1.5', 2],
    ['many', 2],
  ])('with a quota of two and OMP_NUM_THREADS = "%s" is %i', (value, threads) => {
    vi.stubEnv('OMP_NUM_THREADS', value);
    expect(threadsGiven(version1('/', '/', 200000))).toBe(threads);
  });
});

describe.runIf(process.env.ORTHANT_BACKEND !== 'js')('a new process', () => {
  const node = [process.execPath, '--print', "String(require('orthant').backend().threads)"];
  const threadsOf = (command, env) => Number(execute(command, { env }).stdout);

  test('takes ORTHANT_THREADS before OMP_NUM_THREADS', () => {
    expect(threadsOf(node, { OMP_NUM_THREADS: '5' })).toBe(5);
    expect(threadsOf(node, { OMP_NUM_THREADS: '99999' })).toBe(1024);
    expect(threadsOf(node, { OMP_NUM_THREADS: '5', ORTHANT_THREADS: '3' })).toBe(3);
  });

  test.runIf(process.platform === 'linux')('bound to one core uses one thread', () => {
    const [, core] = readFileSync('/proc/self/status', 'latin1').match(/allowed_list:\s+(\d+)/);
    expect(threadsOf(['taskset', '-c', core, ...node], {})).toBe(1);
  });
});
