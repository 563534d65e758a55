/** Server code, bundled or traced. Whole, it must build and fall back; external, it must be native. */
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { beforeAll, describe, expect, test } from 'vitest';
import { binaryOf, host } from '../../scripts/targets.mjs';
import { temporaryDirectory } from '../support/processes';
import { expectFit, project, requireTool } from './project';
import { webpack } from './webpack';

const cwd = temporaryDirectory();
const elsewhere = temporaryDirectory();

beforeAll(() => void project(cwd));

describe.each([
  ['cjs', 'fit.cjs'],
  ['cjs', 'fit.mjs'],
  ['esm', 'fit.mjs'],
])('esbuild, to %s from %s,', (format, entry) => {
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
    const { reason } = expectFit('js', elsewhere, bundle(elsewhere, { minify: true }));
    expect(reason).toContain('--external:orthant');
  });

  test('is native again given ORTHANT_BINARY', () => {
    const env = { ORTHANT_BINARY: binaryOf(host, join(cwd, 'node_modules', 'orthant')) };
    expectFit('native', elsewhere, bundle(elsewhere), { env });
  });
});

test.each(['all.mjs', 'shards.mjs'])(
  'esbuild bundles %s whole, without optional peers',
  (entry) => {
    const outfile = join(elsewhere, entry);
    const options = { bundle: true, platform: 'node', format: 'esm' } as const;
    buildSync({ entryPoints: [join(cwd, entry)], outfile, ...options });
    expect(expectFit('js', elsewhere, outfile).stderr).toContain('--external:orthant');
  },
);

describe('webpack', () => {
  test('bundles every entry point by default, and the bundle says how to get the rest', async () => {
    const bundle = await webpack(cwd, './all.mjs', elsewhere, { target: 'node' });
    const { inWorker, stderr } = expectFit('js', elsewhere, bundle);
    expect(inWorker).toBe(false);
    expect(stderr).toMatch(/ORTHANT_NO_WORKERS/);
  });

  test("is native, with workers, given the manual's setting", async () => {
    const setting = { externals: [/^orthant($|\/)/], externalsType: 'commonjs' };
    const bundle = await webpack(cwd, './all.mjs', cwd, { target: 'node', ...setting });
    expect(expectFit('native', cwd, bundle).inWorker).toBe(true);
  });
});

test('the files that @vercel/nft traces run natively, with workers', async () => {
  const { nodeFileTrace } = requireTool('@vercel/nft');
  const { fileList } = await nodeFileTrace([join(cwd, 'all.mjs')], { base: cwd });
  const traced = join(elsewhere, 'traced');
  for (const file of fileList) cpSync(join(cwd, file), join(traced, file));
  expect(expectFit('native', traced, 'all.mjs').inWorker).toBe(true);
  expect([...fileList].filter((file) => /orthant\/(docs|dist\/(web|bundler))/.test(file))).toEqual(
    [],
  );
});
