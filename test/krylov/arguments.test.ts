import { totalmem } from 'node:os';
import { describe, expect, it } from 'vitest';
import { laplacian } from '../../src/gallery/index';
import { gmres, jacobi, lstsqIterative, Matrix } from '../../src/index';
import { expectError } from '../support/errors';
import { relativeError } from './arithmetic';
import { diagonalOf, ones, operatorOf } from './problems';

const A = laplacian(30);
const x = Float64Array.from({ length: 30 }, (_, i) => i % 7);
const b = A.multiply(x);

/** An operator that goes wrong on its ninth call. */
function failing(fail) {
  const operator = operatorOf(A);
  let calls = 0;
  const apply = (input, out) => (++calls === 9 ? fail(out) : operator.apply(input, out));
  return { ...operator, apply };
}

describe.each([
  ['gmres', gmres],
  ['s-step gmres', (A, b, options) => gmres(A, b, { sStep: 3, ...options })],
  ['lstsqIterative', lstsqIterative],
])('the arguments of %s', (_, solve) => {
  it('claims no convergence from a residual that has underflowed', () => {
    // The solution is (2, 1, 13) / 9, times the size of b over that of A.
    const tiny = [[4, 1, 0], [1, 3, 1], [0, 1, 2]].map((row) => row.map((a) => a * 2 ** -300)); // prettier-ignore
    const solveAt = (size) => solve(tiny, [size, 2 * size, 3 * size]);
    for (const size of [2 ** -1074, 2 ** -1062]) expect(solveAt(size).reason).toBe('stagnation');
    const { x, converged } = solveAt(2 ** -1030);
    expect(converged).toBe(true);
    expect(x[2] * 2 ** 730).toBeCloseTo(13 / 9, 7);
  });

  it('names the call and the place at which an operator goes wrong', () => {
    expectError(
      () =>
        solve(
          failing((out) => void (out[4] = NaN)),
          b,
        ),
      'ERR_NOT_FINITE',
      /A.apply wrote NaN to out\[4\] on call 9/,
    );
    expectError(
      () =>
        solve(
          failing((out) => out.slice()),
          b,
        ),
      'ERR_INVALID_ARGUMENT',
      /writes into `out`/,
    );
    const cause = new RangeError('no such cell');
    const throwing = failing(() => {
      throw cause;
    });
    expect(() => solve(throwing, b)).toThrow(
      expect.objectContaining({ message: 'A.apply threw on call 9: no such cell', cause }),
    );
  });

  it('calls an operator as a method, on arrays that it may spoil', () => {
    const operator = {
      rows: 30,
      cols: 30,
      matrix: A,
      apply(input, out) {
        out.set(this.matrix.multiply(input));
        input.fill(NaN);
      },
      applyAdjoint(input, out) {
        this.apply(input, out);
      },
    };
    expect(relativeError(solve(operator, b, { tolerance: 1e-12 }).x, x)).toBeLessThan(1e-9);
  });

  it('lets an error of onIteration through', () => {
    const error = new Error('enough');
    expect(() =>
      solve(A, b, {
        onIteration() {
          throw error;
        },
      }),
    ).toThrow(error);
  });

  it('promotes mixed types, and gives a matrix for a matrix', () => {
    const turned = (list) => Array.from(list, (entry) => ({ re: entry, im: -2 * entry }));
    for (const form of [A, A.toDense(), operatorOf(A)]) {
      expect(relativeError(solve(form, turned(b), { tolerance: 1e-12 }).x, turned(x))).toBeLessThan(
        1e-9,
      );
    }
    expect(solve(laplacian(30, { dtype: 'float32' }), b).x).toBeInstanceOf(Float64Array);
    expect(solve(A, Matrix.fromColumnMajor(b, 30, 1)).x).toBeInstanceOf(Matrix);
  });

  it('changes no input, and repeats its bits', () => {
    const [given, x0] = [b.slice(), ones(30)];
    expect(solve(A, given, { x0 })).toEqual(solve(A, given, { x0 }));
    expect([given, x0]).toEqual([b, ones(30)]);
  });

  it('refuses bad input', () => {
    expectError(() => solve(A, ones(29)), 'ERR_SHAPE', /b has 29/);
    expectError(() => solve(A, b.with(3, NaN)), 'ERR_NOT_FINITE', /b\[3\]/);
    expectError(() => solve(A, ones(30).fill(1e308)), 'ERR_NOT_FINITE', /norm of b/);
    expectError(
      () =>
        solve(
          [
            [1, Infinity],
            [0, 1],
          ],
          [1, 1],
        ),
      'ERR_NOT_FINITE',
      /A\[0\]\[1\]/,
    );
    expectError(() => solve(A, b, { x0: ones(3) }), 'ERR_SHAPE', /x0 has 3/);
    expectError(() => solve(A, b, { x0: Matrix.zeros(30, 2) }), 'ERR_SHAPE', /x0 is 30×2/);
    expectError(() => solve(A, b, { x0: x.with(0, NaN) }), 'ERR_NOT_FINITE', /x0\[0\]/);
    expectError(() => solve(A, b, { x0: ones(30).with(0, 1e308) }), 'ERR_NOT_FINITE', /rescale x0/);
    expectError(() => solve({ rows: 30, cols: 30 }, b), 'ERR_INVALID_ARGUMENT', /cols, apply/);
    expectError(() => solve({ apply() {} }, b), 'ERR_INVALID_ARGUMENT', /A.rows/);
    for (const options of [
      { tolerance: -1 },
      { maxIterations: 0.5 },
      { onIteration: 1 },
      { tol: 1 },
    ]) {
      expectError(() => solve(A, b, options), 'ERR_INVALID_ARGUMENT', Object.keys(options)[0]);
    }
  });
});

it('gmres refuses what only it takes', () => {
  expectError(() => gmres(Matrix.zeros(3, 2), ones(3)), 'ERR_SHAPE', /square/);
  expectError(
    () => gmres(A, b, { preconditioner: jacobi(laplacian(3)) }),
    'ERR_SHAPE',
    /preconditioner is 3×3/,
  );
  expectError(
    () => gmres(A, b, { preconditioner: (_, out) => out.fill(NaN) }),
    'ERR_NOT_FINITE',
    /preconditioner.* on call 1/,
  );
  const unstable = { preconditioner: jacobi(diagonalOf(ones(30).fill(1e-308))) };
  const spike = ones(30).fill(0).with(9, 1);
  expectError(() => gmres(A, spike, unstable), 'ERR_NOT_FINITE', /preconditioner unstable/);
  const complex = jacobi(laplacian(30, { dtype: 'complex128' }));
  expectError(() => gmres(A, b, { preconditioner: complex }), 'ERR_INVALID_ARGUMENT', /complex/);
  for (const options of [
    { restart: 0 },
    { sStep: 0 },
    { basis: 'chebyshev' },
    { preconditioner: 'ilu0' },
  ]) {
    expectError(() => gmres(A, b, options), 'ERR_INVALID_ARGUMENT', Object.keys(options)[0]);
  }
});

it('lstsqIterative refuses what only it takes', () => {
  const { applyAdjoint, ...oneWay } = operatorOf(A);
  expectError(() => lstsqIterative(oneWay, b), 'ERR_INVALID_ARGUMENT', /applyAdjoint/);
  expectError(
    () => lstsqIterative({ ...oneWay, applyAdjoint }, b, { method: 'sor' }),
    'ERR_INVALID_ARGUMENT',
    /cannot be an operator/,
  );
  const vast = { rows: 30, cols: 2 ** 31 - 1, dtype: 'complex128', apply() {}, applyAdjoint() {} };
  if (totalmem() < 2 ** 37) expectError(() => lstsqIterative(vast, b), 'ERR_TOO_LARGE', /work/);
  expectError(() => lstsqIterative(A, Matrix.zeros(30, 2)), 'ERR_SHAPE', /b must be a vector/);
  for (const options of [
    { omega: 1 },
    { omega: 0, method: 'sor' },
    { omega: 2, method: 'cgmn' },
    { ridge: -1 },
  ]) {
    expectError(
      () => lstsqIterative(A, b, options),
      'ERR_INVALID_ARGUMENT',
      Object.keys(options)[0],
    );
  }
});
