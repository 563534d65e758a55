/** Other runtimes, and other ways to run Node.js. */
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { nodeRelease } from '../../scripts/node-release.mjs';
import { execute, temporaryDirectory } from '../support/processes';
import { emptyProject, expectFit, manifest, project, tarball, toolPath } from './project';

const outside = temporaryDirectory();
const cwd = join(outside, 'plain');
const platform = `${process.platform}-${process.arch}`;

beforeAll(() => void project(cwd));

describe.each([
  [20, '--experimental-permission'],
  [24, '--permission'],
])('the permission model of Node.js %i', (major, flag) => {
  const allowing = (...flags) => ({
    node: [nodeRelease(platform, major), flag, `--allow-fs-read=${cwd}`, ...flags],
  });

  test('falls back, and names the flag, where it may only read the project', () => {
    expect(expectFit('js', cwd, 'fit.mjs', allowing()).reason).toContain('--allow-addons');
  });

  test('is native given that flag, and has workers given theirs', () => {
    expectFit('native', cwd, 'fit.mjs', allowing('--allow-addons'));
    expectFit('native', cwd, 'all.mjs', allowing('--allow-addons', '--allow-worker'));
  });
});

describe('Deno', () => {
  const allowing = (...flags) => ({
    node: [toolPath('@deno', `${platform}-glibc`, 'deno'), 'run', '--cached-only', ...flags],
    env: { DENO_DIR: join(outside, 'deno') },
  });

  test('falls back, and names the flags, where it may do nothing', () => {
    expect(expectFit('js', cwd, 'fit.mjs', allowing()).reason).toContain('--allow-ffi');
  });

  test('is native given those flags', () => {
    expectFit('native', cwd, 'fit.mjs', allowing('--allow-ffi', '--allow-read'));
  });

  test.each(['all.mjs', 'shards.mjs'])('runs %s natively', (file) => {
    expectFit('native', cwd, file, allowing('--allow-ffi', '--allow-read', '--allow-env'));
  });
});

test.each(['fit.cjs', 'fit.mjs', 'all.mjs', 'shards.mjs'])('Bun runs %s natively', (file) => {
  const bun = toolPath('@oven', `bun-${platform.replace('arm64', 'aarch64')}`, 'bin', 'bun');
  expectFit('native', cwd, file, { node: [bun, '--no-install'] });
});

test('Jest needs no configuration, for several test files of one process', () => {
  const peers = ['bullmq', 'ioredis'].map((name) => `${name}@${manifest.devDependencies[name]}`);
  const cwd = project(join(outside, 'jest'), ['--ignore-scripts', tarball, ...peers]);
  mkdirSync(join(cwd, '__tests__'));
  cpSync(join(cwd, 'fit.test.cjs'), join(cwd, '__tests__', 'again.js'));
  const flags = ['--runInBand', '--no-cache', '--testTimeout=120000'];
  const { stderr } = execute([toolPath('.bin', 'jest'), ...flags], { cwd });
  expect(stderr).toMatch(/Tests: +5 passed, 5 total/);
});

describe("Yarn's Plug'n'Play", () => {
  const cwd = join(outside, 'yarn');
  const yarn = [process.execPath, toolPath('@yarnpkg', 'cli-dist', 'bin', 'yarn.js')];
  const env = {
    YARN_GLOBAL_FOLDER: join(outside, 'yarn-cache'),
    YARN_ENABLE_IMMUTABLE_INSTALLS: '0',
    YARN_PNP_ENABLE_ESM_LOADER: '1',
  };

  beforeAll(() => {
    const registry = new URL(execute(['npm', 'config', 'get', 'registry']).stdout);
    const source = {
      YARN_NPM_REGISTRY_SERVER: registry.href,
      YARN_UNSAFE_HTTP_WHITELIST: registry.hostname,
    };
    emptyProject(cwd);
    writeFileSync(join(cwd, 'yarn.lock'), '');
    execute([...yarn, 'add', `orthant@file:${tarball}`], { cwd, env: { ...env, ...source } });
  });

  test('is native, with workers, under `yarn node`', () => {
    expectFit('native', cwd, 'all.mjs', { node: [...yarn, 'node'], env });
  });

  test('and under `node -r ./.pnp.cjs`', () => {
    expectFit('native', cwd, 'promises.cjs', { node: [process.execPath, '-r', './.pnp.cjs'] });
  });
});
