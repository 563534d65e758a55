import { spawnSync } from 'node:child_process';
import { join, relative } from 'node:path';
import { describe, expect, it } from 'vitest';
import { dataPath, hasData } from '../support/data';
import { root } from '../support/docs';
import { fixturePath } from './support';

function start(...args) {
  const script = join(root, 'examples', 'start.mjs');
  return spawnSync(process.execPath, [script, ...args], {
    cwd: fixturePath('.'),
    encoding: 'utf8',
  });
}

function report({ status, stdout, stderr }) {
  expect(status, stderr).toBe(0);
  return Object.fromEntries(stdout.split('\n').map((line) => line.split(/ {2,}/)));
}

const expectDigits = (printed, exact, digits) => expect(printed / exact).toBeCloseTo(1, digits);

describe('npm start', () => {
  it('solves the built-in example', () => {
    const printed = report(start());
    expect(printed.backend).toMatch(process.env.ORTHANT_BACKEND === 'js' ? /^js/ : /^native$/);
    expect(printed['instruction set']).toMatch(/^(avx512|avx2|neon|portable)$/);
    expect(Number(printed.threads)).toBeGreaterThan(0);
    expect(printed.time).toMatch(/^\d+\.\d ms$/);
    // Fifty ones, and noise of 1e-6 in all but fifty of 20,000 directions.
    expectDigits(printed['solution ‖x‖'], Math.sqrt(50), 3);
    expectDigits(printed['residual ‖b−Ax‖'], 1e-6 * Math.sqrt(19_950), 1);
  });

  it.skipIf(!hasData)('solves illc1033, by paths relative to where it was typed', () => {
    const cwd = join(root, 'docs');
    const path = (name) => relative(cwd, dataPath('matrices', name));
    const command = `npm start --silent -- ${path('illc1033.mtx')} ${path('illc1033_rhs1.mtx')}`;
    const printed = report(spawnSync(command, { cwd, shell: true, encoding: 'utf8' }));
    expectDigits(printed['residual ‖b−Ax‖'], 0.752157868699, 10);
    expectDigits(printed['solution ‖x‖'], 10302.3151992, 10);
  });

  it('takes complex files and several right-hand sides', () => {
    const printed = report(
      start('coordinate-complex-symmetric.mtx', 'array-complex-symmetric.mtx'),
    );
    expectDigits(printed['solution ‖x‖'], Math.sqrt(3), 10);
  });

  it.each([
    [['f8.npy'], 2, /^Usage/],
    [['f8.npy', 'absent.mtx'], 1, /^Cannot read .*absent\.mtx: no such file or directory\n$/],
    [['make.py', 'f8.npy'], 1, /^ERR_FORMAT: .*make\.py: line 1: expected a banner.*\n$/],
    [['f8.npy', 'vector.npy'], 1, /^ERR_SHAPE: b has 3 rows, but needs 2.*\n$/],
  ])('explains and fails on %j', (args, expected, message) => {
    const { status, stdout, stderr } = start(...args);
    expect([status, stdout]).toEqual([expected, '']);
    expect(stderr).toMatch(message);
  });
});
