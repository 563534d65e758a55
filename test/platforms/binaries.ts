/** Building a binary, reading it, and putting it through the kernel suite. */
import { spawnSync } from 'node:child_process';
import {
  closeSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
} from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { binaryOf, cache, root } from '../../scripts/targets.mjs';
import { execute } from '../support/processes';

export const run = (command, parameters, env) =>
  execute([command, ...parameters.flat()], { env }).stdout;

/** The last line of a good run of the kernel suite or the C driver. */
export const ALL_PASSED = /: [1-9]\d* passed, 0 failed/;

const captures = (text, pattern) => [...new Set([...text.matchAll(pattern)].map(([, x]) => x))];

export const libraries = (binary) =>
  captures(run('objdump', ['-p', binary]), /^\s*(?:NEEDED|DLL Name:)\s+(\S+)/gm);

export const symbolVersions = (binary) =>
  captures(run('readelf', ['--version-info', binary]), /Name: (\S+) +Flags/g);

/** The names that a library leaves to others, or with `--defined-only` those it supplies. */
export const symbols = (binary, kind = '--undefined-only') =>
  captures(run('nm', ['--dynamic', kind, binary]), / [A-Z] ([^@\s]+)/g);

/** Builds a target into prebuilds/ or, for a `variant` with other settings, into the cache. */
export function build(target, { variant, env } = {}) {
  const out = variant && join(cache, variant);
  run(process.execPath, ['scripts/prebuild.mjs', target, out ? ['--out', out] : []], env);
  return binaryOf(target, out);
}

export const filesIn = (folder, ending) =>
  readdirSync(folder)
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folder, name));

/** The object files that a build in `directory` made from one folder of native/. */
export const objectsOf = (directory, folder) =>
  filesIn(join(directory, 'build/Release/obj.target/orthant/native', folder), '.o');

/**
 * Runs the tests of test/kernels whose names match `pattern` on `binary`, and returns the report.
 * `node` starts a Node.js for that binary, and `pathOf` spells a path as that one sees it.
 */
export function runKernelSuite({ node, binary, pattern = '', env, pathOf = (path) => path }) {
  mkdirSync(cache, { recursive: true });
  const outdir = mkdtempSync(join(cache, 'suite-'));
  const report = join(outdir, 'report.txt');
  try {
    buildSync({
      entryPoints: filesIn(join(root, 'test', 'kernels'), '.test.ts'),
      outdir,
      outExtension: { '.js': '.mjs' },
      bundle: true,
      splitting: true,
      format: 'esm',
      platform: 'node',
      packages: 'external',
    });
    const files = filesIn(outdir, '.test.mjs').map(pathOf);
    const runner = pathOf(join(root, 'test', 'platforms', 'run-suite.mjs'));
    const [command, ...parameters] = [...node, runner, pattern, ...files];
    const log = openSync(report, 'a');
    const { status, signal } = spawnSync(command, parameters, {
      env: { ...process.env, ...env, ORTHANT_BACKEND: 'native', ORTHANT_BINARY: pathOf(binary) },
      stdio: ['ignore', log, log],
      timeout: 600_000,
    });
    closeSync(log);
    const text = readFileSync(report, 'utf8');
    if (status !== 0) throw new Error(`The suite ended with ${status ?? signal}:\n${text}`);
    return text;
  } finally {
    rmSync(outdir, { recursive: true, force: true });
  }
}
