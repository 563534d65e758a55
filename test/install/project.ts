import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { execute } from '../support/processes';

export const NO_COMPILER = { CC: 'false', CXX: 'false' };

export const SOLUTION = [1, 2, 3].map((x) => expect.closeTo(x, 12));

/** Makes a project of the files in app/, and installs into it. */
export function project(cwd, parameters, env = {}) {
  cpSync(join(__dirname, 'app'), cwd, { recursive: true });
  writeFileSync(join(cwd, 'package.json'), '{ "private": true }');
  execute(['npm', 'install', '--prefer-offline', ...parameters], { cwd, env });
  return cwd;
}

/** Runs a program of app/, which must fit on the named backend, and warn only on the fallback. */
export function expectFit(name, cwd, file, { node = process.execPath, env = {} } = {}) {
  const { stdout, stderr } = execute([node, file], { cwd, env });
  const result = JSON.parse(stdout);
  expect(result).toMatchObject({ name, x: SOLUTION });
  expect(stderr.match(/Warning/g) ?? []).toHaveLength(name === 'native' ? 0 : 1);
  return result;
}
