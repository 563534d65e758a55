import { expect, test } from 'vitest';
import * as orthant from '../../src/index';
import { expectError } from '../support/errors';

const A = [[2]];

test.each([
  ...['bidiagonalize', 'singularValues', 'polar', 'cond', 'jacobi', 'ilu0'].map((name) => [
    name,
    [A],
  ]),
  ['solve', [A, [1]]],
  ['pinvDerivative', [A, A]],
])('%s has no options, and ignores none', (name, data) => {
  const call = (options) => orthant[name](...data, options);
  expectError(() => call({ ridge: 1 }), 'ERR_INVALID_ARGUMENT', /takes no options.* ridge$/);
  expectError(() => call(Object.create({ ridge: 1 })), 'ERR_INVALID_ARGUMENT', /given ridge$/);
  expectError(() => call(true), 'ERR_INVALID_ARGUMENT', /takes no options.* true$/);
  expect(call({})).toEqual(call(undefined));
});

test('a call without options can be given to map', () => {
  expect([A, A].map(orthant.cond)).toEqual([1, 1]);
  expect([A, A].map(orthant.svd).map(({ s }) => s[0])).toEqual([2, 2]);
});

test.each([
  'Matrix',
  'SparseMatrix',
  'QR',
  'SparseQR',
  'Fit',
  'PolynomialFit',
  'StepwiseFit',
  'Arnoldi',
  'Preconditioner',
])('%s has no public constructor', (name) =>
  expectError(() => new orthant[name](2, 2), 'ERR_INVALID_ARGUMENT', /no public constructor; use /),
);
