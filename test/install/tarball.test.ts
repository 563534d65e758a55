/** Installs the package outside the checkout, as its users do, and fits a model with it. */
import { cpSync, mkdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { buildSync } from 'esbuild';
import { beforeAll, describe, expect, test } from 'vitest';
import { nodeRelease } from '../../scripts/node-release.mjs';
import { binaryOf, host, root } from '../../scripts/targets.mjs';
import { execute, temporaryDirectory } from '../support/processes';
import { expectFit, NO_COMPILER, project, SOLUTION } from './project';

const TOOLS = ['jest@30.5.2', 'publint@0.3.25', '@arethetypeswrong/cli@0.18.5'];

const outside = temporaryDirectory();
let tarball, packed;

beforeAll(() => {
  const { stdout } = execute(['npm', 'pack', '--json', '--pack-destination', outside]);
  [packed] = JSON.parse(stdout);
  tarball = join(outside, packed.filename);
});

describe('the tarball of npm pack', () => {
  let cwd;
  beforeAll(() => void (cwd = project(join(outside, 'plain'), [tarball], NO_COMPILER)));

  test('has a binary, and nothing to run or build on install', () => {
    const files = packed.files.map(({ path }) => path);
    expect(files).toContain(relative(root, binaryOf(host)));
    expect(files.filter((file) => !/^(dist|prebuilds)\/|^(LICENSE|README)/.test(file))).toEqual([
      'package.json',
    ]);
    expect(readFileSync(join(cwd, 'package-lock.json'), 'utf8')).not.toContain('hasInstallScript');
  });

  test('installs with --ignore-scripts too', () => {
    expectFit(
      'native',
      project(join(outside, 'no-scripts'), ['--ignore-scripts', tarball]),
      'fit.cjs',
    );
  });

  test.each([20, 22, 24])('runs by import and by require on Node.js %i', (major) => {
    const node = nodeRelease(`${process.platform}-${process.arch}`, major);
    for (const file of ['fit.mjs', 'fit.cjs', 'promises.mjs', 'shards.mjs']) {
      expect(expectFit('native', cwd, file, { node }).node).toMatch(new RegExp(`^${major}\\.`));
    }
    execute([node, 'entries.mjs'], { cwd });
  });

  describe.each([
    ['cjs', 'fit.cjs'],
    ['cjs', 'fit.mjs'],
    ['esm', 'fit.mjs'],
  ])('bundled by esbuild to %s from %s', (format, entry) => {
    function bundle(directory, options = {}) {
      const outfile = join(directory, `bundle.${format === 'esm' ? 'mjs' : 'cjs'}`);
      const entryPoints = [join(cwd, entry)];
      const common = { bundle: true, platform: 'node', logLevel: 'silent' } as const;
      const { warnings } = buildSync({ entryPoints, outfile, format, ...common, ...options });
      expect(warnings).toEqual([]);
      return outfile;
    }

    test('is native when external', () => {
      expectFit('native', cwd, bundle(cwd, { external: ['orthant'] }));
    });

    test('falls back with that advice when not', () => {
      const { reason } = expectFit('js', outside, bundle(outside, { minify: true }));
      expect(reason).toContain('--external:orthant');
    });

    test('is native again given ORTHANT_BINARY', () => {
      const env = { ORTHANT_BINARY: binaryOf(host, join(cwd, 'node_modules', 'orthant')) };
      expectFit('native', outside, bundle(outside), { env });
    });
  });

  test.each(['promises.mjs', 'shards.mjs'])('still fits in %s when bundled whole', (entry) => {
    const outfile = join(outside, entry);
    const options = { bundle: true, platform: 'node', format: 'esm' } as const;
    buildSync({ entryPoints: [join(cwd, entry)], outfile, ...options });
    const { stdout, stderr } = execute([process.execPath, outfile], { cwd: outside });
    expect(JSON.parse(stdout)).toMatchObject({ name: 'js', x: SOLUTION });
    expect(stderr).toContain('--external:orthant');
  });

  describe('beside other tools', () => {
    let cwd;
    const tool = (...command) => execute(['npx', '--no', '--', ...command], { cwd });
    beforeAll(
      () => void (cwd = project(join(outside, 'tools'), ['--ignore-scripts', tarball, ...TOOLS])),
    );

    test('runs under Jest with no configuration, in several test files of one process', () => {
      mkdirSync(join(cwd, '__tests__'));
      cpSync(join(cwd, 'fit.test.cjs'), join(cwd, '__tests__', 'again.js'));
      expect(tool('jest', '--runInBand', '--no-color').stderr).toMatch(/Tests: +3 passed, 3 total/);
    });

    test('passes publint', () => {
      expect(tool('publint', '--strict', tarball).stdout).toContain('Linting');
    });

    test('passes arethetypeswrong, node10 resolution included', () => {
      expect(tool('attw', '--profile', 'strict', tarball).stdout).toContain('No problems found');
    });
  });
});
