/** The tarball, installed outside the checkout as its users install it. */
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { nodeRelease } from '../../scripts/node-release.mjs';
import { binaryOf, host, root } from '../../scripts/targets.mjs';
import { linksOf, pages } from '../support/docs';
import { execute, temporaryDirectory } from '../support/processes';
import {
  emptyProject,
  entryPoints,
  expectFit,
  keepingAll,
  manifest,
  NO_COMPILER,
  project,
  tarball,
  toolPath,
} from './project';

const outside = temporaryDirectory();
const cwd = join(outside, 'plain');
const installed = join(cwd, 'node_modules', 'orthant');

beforeAll(() => void project(cwd, [tarball], NO_COMPILER));

test('has a binary, and nothing to run or build on install', () => {
  expect(existsSync(binaryOf(host, installed))).toBe(true);
  const others = readdirSync(installed).filter((name) => !name.endsWith('.md'));
  expect(others).toEqual([
    'LICENSE',
    'bench',
    'dist',
    'docs',
    'examples',
    'package.json',
    'prebuilds',
  ]);
  expect(readFileSync(join(cwd, 'package-lock.json'), 'utf8')).not.toContain('hasInstallScript');
});

test('has the manual, and all that it links to', () => {
  const targets = pages().flatMap((page) => [
    page,
    ...linksOf(page).map((link) => join(dirname(page), decodeURI(link).split('#')[0])),
  ]);
  expect(targets).toContain(join('docs', 'deployment.md'));
  expect(targets.filter((target) => !existsSync(join(installed, target)))).toEqual([]);
});

test('has the licences of the libraries in its browser build', () => {
  const text = readFileSync(join(installed, 'dist', 'web', 'LICENSES.txt'), 'utf8');
  expect(text).toMatch(/^@noble\/hashes$/m);
  expect(text).toMatch(/^pako$/m);
});

test('installs with --ignore-scripts too', () => {
  expectFit(
    'native',
    project(join(outside, 'no-scripts'), ['--ignore-scripts', tarball]),
    'fit.cjs',
  );
});

test('installs in an app that has old releases of its optional peers', () => {
  const cwd = emptyProject(join(outside, 'old-peers'));
  const peers = Object.keys(manifest.peerDependencies).map((name) => {
    const folder = join(outside, name);
    mkdirSync(folder);
    writeFileSync(join(folder, 'package.json'), JSON.stringify({ name, version: '1.0.0' }));
    return folder;
  });
  execute(['npm', 'install', '--prefer-offline', '--install-links', ...peers, tarball], { cwd });
  expectFit('native', cwd, 'fit.cjs');
});

test.each([20, 22, 24])('runs by import and by require on Node.js %i', (major) => {
  const node = [nodeRelease(`${process.platform}-${process.arch}`, major)];
  for (const file of ['fit.mjs', 'fit.cjs', 'promises.mjs', 'shards.mjs']) {
    const result = expectFit('native', cwd, file, { node });
    expect(result).toMatchObject({ node: expect.stringMatching(`^${major}\\.`), stderr: '' });
  }
  execute([...node, 'entries.mjs'], { cwd });
});

test('has types that a browser project can use, without those of Node.js', () => {
  writeFileSync(
    join(cwd, 'page.mts'),
    keepingAll(entryPoints(({ browser }) => browser)).replace(/^globalThis.*/gm, ''),
  );
  const options =
    '--noEmit --strict --target es2022 --module preserve --customConditions browser --lib es2022,dom --listFiles';
  const tsc = join(root, 'node_modules', '.bin', 'tsc');
  const { stdout } = execute([tsc, ...options.split(' '), 'page.mts'], { cwd });
  expect(stdout).toContain('orthant/dist/io/index.d.ts');
  expect(stdout).not.toContain('@types/node');
});

test('passes publint', () => {
  expect(execute([toolPath('.bin', 'publint'), '--strict', tarball], { cwd }).stdout).toContain(
    'Linting',
  );
});

test('passes arethetypeswrong, node10 resolution included', () => {
  const { stdout } = execute([toolPath('.bin', 'attw'), '--profile', 'strict', tarball], { cwd });
  expect(stdout).toContain('No problems found');
});
