import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect, inject } from 'vitest';
import { root } from '../../scripts/targets.mjs';
import { execute } from '../support/processes';

export const NO_COMPILER = { CC: 'false', CXX: 'false' };

export const SOLUTION = [1, 2, 3].map((x) => expect.closeTo(x, 12));

export const tarball = inject('tarball');

export const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

/** `orthant`, `orthant/io` and so on, for those whose conditions in `exports` pass `filter`. */
export const entryPoints = (filter = (conditions) => conditions.types) =>
  Object.entries(manifest.exports)
    .filter(([, conditions]) => filter(conditions))
    .map(([path]) => path.replace('.', 'orthant'));

/** A module that keeps every export of these entry points, so that a bundler can drop none. */
export const keepingAll = (entries) =>
  entries
    .map((entry, k) => `import * as entry${k} from '${entry}';\nglobalThis.kept${k} = entry${k};\n`)
    .join('');

/** The packages of tools/package.json, which lie outside every project. */
export const toolPath = (...parts) => join(inject('tools'), 'node_modules', ...parts);
export const requireTool = createRequire(toolPath('.bin'));

/** Makes a project of the files in app/, with nothing installed. */
export function emptyProject(cwd) {
  cpSync(join(__dirname, 'app'), cwd, { recursive: true });
  writeFileSync(join(cwd, 'package.json'), '{ "private": true }');
  writeFileSync(join(cwd, 'all.mjs'), `${keepingAll(entryPoints())}import './promises.mjs';`);
  return cwd;
}

/** Makes that project, and installs into it. */
export function project(cwd, parameters = [tarball], env = {}) {
  execute(['npm', 'install', '--prefer-offline', ...parameters], { cwd: emptyProject(cwd), env });
  return cwd;
}

/**
 * Runs a program of app/, which must fit on the named backend. On the native one it must not warn,
 * and must use workers if it asks for them. On the fallback it must warn.
 */
export function expectFit(name, cwd, file, { node = [process.execPath], env = {} } = {}) {
  const { stdout, stderr } = execute([...node, file], { cwd, env });
  const result = JSON.parse(stdout);
  expect(result).toMatchObject({ name, x: SOLUTION });
  expect(stderr.match(/Orthant is using its slower/g) ?? []).toHaveLength(name === 'js' ? 1 : 0);
  if (name === 'native') {
    expect(stderr).not.toMatch(/orthant/i);
    expect(result.inWorker).not.toBe(false);
  }
  return { ...result, stderr };
}
