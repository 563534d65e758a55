import { describe, expect, it } from 'vitest';
import { cholesky, givens, householder, Matrix } from '../../src/index';
import { describeBackends, DTYPES } from '../support/backends';
import { expectError } from '../support/errors';
import {
  diagonalMatrix,
  expectClose,
  expectOrthonormal,
  expectProduct,
  expectTriangular,
  random,
  times,
  weighted,
} from './support';

describeBackends('householder', () => {
  it("reproduces Golub and Van Loan's example 5.1.2", () => {
    const { v, tau, beta } = householder([3, 1, 5, 1]);
    expectClose([...v, tau, beta], [1, 1 / 9, 5 / 9, 1 / 9, 1.5, -6], 1e-15);
    expect(householder([-3, 4]).beta).toBe(5);
  });

  it('is the identity when there is nothing to annihilate', () => {
    expect(householder([-2, 0])).toEqual({ v: Float64Array.of(1, 0), tau: 0, beta: -2 });
    expect(householder([0]).tau).toBe(0);
  });

  it('reflects a complex vector onto a real multiple of e₁', () => {
    const x = random(5, 1, 'complex128');
    const { v, tau, beta } = householder(x);
    const H = Matrix.identity(5).subtract(times(v, Matrix.from([[tau]]), v.adjoint()));
    expectOrthonormal(H);
    expectProduct(x, [H, Matrix.from([[beta], [0], [0], [0], [0]])]);
  });

  it('is accurate at the ends of the range', () => {
    for (const scale of [2 ** 1021, 2 ** -1074]) {
      const { v, tau, beta } = householder([3 * scale, 4 * scale]);
      expectClose([...v, tau, beta / scale], [1, 0.5, 1.6, -5], 1e-15);
    }
    expect(householder(Float32Array.of(3, 4)).v).toEqual(Float32Array.of(1, 0.5));
    expectError(() => householder([1.5e308, 1.5e308]), 'ERR_NOT_FINITE', /overflows/);
    expectError(() => householder([1, NaN]), 'ERR_NOT_FINITE', /x\[1\]/);
    expectError(() => householder([]), 'ERR_SHAPE');
  });
});

describeBackends('givens', () => {
  it('gives a non-negative r at any scale and sign', () => {
    for (const scale of [1, -1, 2 ** 1020, 2 ** -1074]) {
      const { c, s, r } = givens(5 * scale, 12 * scale);
      const sign = Math.sign(scale);
      expectClose([c * sign, s * sign, r / Math.abs(scale) / 13], [5 / 13, 12 / 13, 1], 3e-16);
    }
    expect(givens(0, 0)).toEqual({ c: 1, s: 0, r: 0 });
  });

  it('is complex if either entry is', () => {
    const { c, s, r } = givens({ re: 1, im: -2 }, 2);
    expectClose([c.re, c.im, s.re, s.im, r], [1 / 3, -2 / 3, 2 / 3, 0, 3], 3e-16);
  });

  it('refuses what it cannot rotate', () => {
    expectError(() => givens(1, '2'), 'ERR_INVALID_ARGUMENT', /^b must/);
    expectError(() => givens({ re: 1, im: NaN }, 2), 'ERR_NOT_FINITE', /^a is NaN/);
    expectError(() => givens(1.5e308, 1.5e308), 'ERR_NOT_FINITE', /overflows/);
  });
});

describeBackends('cholesky', () => {
  it('finds a known factor, at the ends of the range too', () => {
    const M = Matrix.from([[4, 12, -16], [12, 37, -43], [-16, -43, 98]]); // prettier-ignore
    const R = Matrix.from([[2, 6, -8], [0, 1, 5], [0, 0, 3]]); // prettier-ignore
    for (const d of [
      [1, 1, 1],
      [2 ** -537, 2 ** -537, 2 ** -537],
      [2 ** 500, 1, 2 ** -500],
    ]) {
      const found = cholesky(weighted(M, (i, j) => d[i] * d[j]));
      expectClose(weighted(found.R, (i, j) => 1 / d[j]), R, 1e-14); // prettier-ignore
      expect([...found.signature]).toEqual([1, 1, 1]);
    }
  });

  describe.each(DTYPES)('%s', (dtype) => {
    it('factors definite and indefinite matrices', () => {
      for (const n of [0, 1, 7, 33, 70]) {
        const X = random(2 * n, n, dtype);
        const M = X.adjoint().multiply(X);
        const { R } = cholesky(M);
        expectTriangular(R);
        expectProduct(M, [R.adjoint(), R]);

        const sign = (i) => (i % 3 === 1 ? -1 : 1);
        const indefinite = R.adjoint().multiply(weighted(R, sign));
        const { R: S, signature } = cholesky(indefinite, { signed: true });
        expect(signature.every((value, i) => value === sign(i))).toBe(true);
        expectProduct(indefinite, [S.adjoint(), diagonalMatrix(signature), S]);
      }
    });
  });

  it('names what is wrong with M', () => {
    const i = { re: 0, im: 1 };
    // prettier-ignore
    const cases = [
      [[[1, 2], [2, 1]], {}, 'ERR_NOT_POSITIVE_DEFINITE', /column 1/],
      [[[0, 0], [0, 0]], {}, 'ERR_NOT_POSITIVE_DEFINITE', /column 0/],
      [[[0, 1], [1, 0]], { signed: true }, 'ERR_BREAKDOWN', /column 0/],
      [[[2, 1], [0, 2]], {}, 'ERR_INVALID_ARGUMENT', /symmetric.*M\[1\]\[0\]/],
      [[[1e30, 0, 0], [0, 2, 1], [0, 0, 2]], {}, 'ERR_INVALID_ARGUMENT', /M\[2\]\[1\]/],
      [[[2, i], [i, 2]], {}, 'ERR_INVALID_ARGUMENT', /Hermitian/],
      [[[{ re: 1, im: 1 }]], {}, 'ERR_INVALID_ARGUMENT', /Hermitian/],
      [[[1, 0], [NaN, 1]], {}, 'ERR_NOT_FINITE', /M\[1\]\[0\]/],
      [[[1, 2]], {}, 'ERR_SHAPE', /square/],
    ];
    for (const [M, options, code, message] of cases) {
      expectError(() => cholesky(M, options), code, message);
    }
  });
});
