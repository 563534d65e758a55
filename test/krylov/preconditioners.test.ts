import { expect, it } from 'vitest';
import { laplacian } from '../../src/gallery/index';
import { gmres, ilu0, jacobi, Matrix, Preconditioner, SparseMatrix, ssor } from '../../src/index';
import { describeBackends, DTYPES, unitRoundoff } from '../support/backends';
import { hasData } from '../support/data';
import { expectError } from '../support/errors';
import {
  apply,
  complex,
  integers,
  over,
  relativeError,
  sparseOf,
  times,
  vectorOf,
} from './arithmetic';
import { load, ones, operatorOf, shifted } from './problems';

describeBackends('preconditioners', () => {
  for (const dtype of DTYPES) {
    const rows = shifted(15, dtype, 20);
    const x = integers(15, 1, dtype, 2).flat();
    const expectInverts = (M, image) => {
      expect([M.rows, M.cols, M.dtype]).toEqual([15, 15, dtype]);
      expect(relativeError(M.solve(vectorOf(image, dtype)), x)).toBeLessThan(
        8 * unitRoundoff(dtype),
      );
    };
    const weighted = (weight) =>
      rows.map((row, i) => row.map((z, j) => times(z, complex(weight(i, j)))));

    it(`jacobi inverts the ${dtype} diagonal`, () => {
      expectInverts(
        jacobi(sparseOf(rows, dtype)),
        apply(
          weighted((i, j) => +(i === j)),
          x,
        ),
      );
    });

    it.each([1, 1.5])(`ssor inverts its ${dtype} factors at omega %d`, (omega) => {
      const triangle = (side) => weighted((i, j) => (i === j ? 1 / omega : +(side * (j - i) > 0)));
      const upper = triangle(1);
      const middle = apply(upper, x).map((z, i) => over(z, upper[i][i]));
      expectInverts(ssor(sparseOf(rows, dtype), { omega }), apply(triangle(-1), middle));
    });

    it(`ilu0 is the ${dtype} LU factorization when explicit zeros leave room for the fill`, () => {
      const places = [...rows.flat().keys()];
      const [i, j] = [places.map((k) => Math.floor(k / 15)), places.map((k) => k % 15)];
      expectInverts(
        ilu0(SparseMatrix.fromTriplets(15, 15, i, j, vectorOf(rows.flat(), dtype))),
        apply(rows, x),
      );
    });
  }

  it('factors an arrow of 100000 rows, on which a merge of rows would be quadratic', () => {
    const rest = Array.from({ length: 99_999 }, (_, k) => k + 1);
    const first = rest.map(() => 0);
    const A = SparseMatrix.fromTriplets(
      1e5,
      1e5,
      [0, ...rest, ...first, ...rest],
      [0, ...rest, ...rest, ...first],
      [1e5, ...rest.map(() => 2), ...rest.map(() => 1), ...rest.map(() => 1)],
    );
    const b = A.multiply(ones(1e5));
    expect(gmres(A, b, { preconditioner: ilu0(A), restart: 3 })).toMatchObject({ converged: true });
  });

  it.each([jacobi, ssor, ilu0])('%o keeps no dense input, promotes, and can be cloned', (build) => {
    const A = laplacian(5).toDense();
    const M = build(A);
    const expected = M.solve(ones(5));
    A.set(0, 0, 100);
    expect(Preconditioner.adopt(structuredClone(Preconditioner.stateOf(M))).solve(ones(5))).toEqual(
      expected,
    );
    const turned = M.solve(new Array(5).fill({ re: 0, im: 1 }));
    expect(
      relativeError(
        turned,
        Array.from(expected, (im) => ({ re: 0, im })),
      ),
    ).toBeLessThan(1e-15);
    const single = build(laplacian(5, { dtype: 'float32' }));
    expect(
      gmres(laplacian(5), ones(5), { preconditioner: single, tolerance: 1e-14 }).converged,
    ).toBe(true);
  });

  it('names a zero on the diagonal, and a zero pivot', () => {
    expectError(
      () =>
        jacobi([
          [1, 2],
          [3, 0],
        ]),
      'ERR_SINGULAR',
      /A\[1\]\[1\] is zero, and jacobi/,
    );
    expectError(
      () =>
        ssor([
          [1e-320, 2],
          [3, 1],
        ]),
      'ERR_SINGULAR',
      /A\[0\]\[0\] is too small, and ssor/,
    );
    expectError(
      () =>
        ilu0([
          [1, 2],
          [2, 4],
        ]),
      'ERR_BREAKDOWN',
      /zero pivot in row 1/,
    );
    expectError(
      () =>
        ilu0([
          [1e-200, 1e200],
          [1e200, 1],
        ]),
      'ERR_BREAKDOWN',
      /out of range in row 1/,
    );
  });

  it.skipIf(!hasData)('names the zero pivot of west0479', () => {
    expectError(() => ilu0(load('west0479')), 'ERR_BREAKDOWN', /zero pivot in row 0/);
  });

  it('refuses bad input', () => {
    expectError(() => ilu0(Matrix.zeros(2, 3)), 'ERR_SHAPE', /square/);
    expectError(() => jacobi(operatorOf(laplacian(3))), 'ERR_INVALID_ARGUMENT', /operator/);
    expectError(() => ssor(laplacian(3), { omega: 2 }), 'ERR_INVALID_ARGUMENT', /omega/);
    expectError(() => jacobi(laplacian(3)).solve([1, 2]), 'ERR_SHAPE', /b has 2/);
    expectError(() => jacobi([[1e-200]]).solve([1e200]), 'ERR_NOT_FINITE', /overflows/);
    expectError(() => new Preconditioner(), 'ERR_INVALID_ARGUMENT', /use jacobi/);
  });
});
