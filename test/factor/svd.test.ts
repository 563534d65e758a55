import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { estimateExtremes } from '../../src/factor/triangular/estimate';
import { singularValues } from '../../src/factor/svd/svd';
import { hilbert, kahan, randsvd } from '../../src/gallery/index';
import { bidiagonalize, cond, Matrix, polar, qr, svd } from '../../src/index';
import { describeBackends, DTYPES, unitRoundoff } from '../support/backends';
import { expectError } from '../support/errors';
import {
  diagonalMatrix,
  diagonalOf,
  distance,
  expectClose,
  expectOrthonormal,
  expectProduct,
  hardInputs,
  lapackTypes,
  random,
  range,
  weighted,
} from './support';

const SHAPES = [[0, 0], [0, 3], [3, 0], [1, 1], [1, 4], [4, 1], [2, 2], [9, 6], [10, 6], [6, 9], [17, 16], [18, 18], [34, 33]]; // prettier-ignore

function expectSVD(A, label = '') {
  const { U, s, V } = svd(A);
  const k = Math.min(A.rows, A.cols);
  expect([U.cols, s.length, V.cols, U.dtype], label).toEqual([k, k, k, A.dtype]);
  expect(s.every((value, j) => value >= (s[j + 1] ?? 0)), label).toBe(true); // prettier-ignore
  expectOrthonormal(U, label);
  expectOrthonormal(V, label);
  expectProduct(A, [U, diagonalMatrix(s), V.adjoint()], label);
}

describeBackends('singular values', () => {
  describe.each(DTYPES)('%s', (dtype) => {
    const u = unitRoundoff(dtype);

    it("svd meets LAPACK's ratios, on hard input too", () => {
      for (const [m, n] of SHAPES) {
        const hard = m === 9 || n === 9 ? hardInputs(m, n, dtype) : {};
        for (const [kind, A] of Object.entries({ ...lapackTypes(m, n, dtype), ...hard })) {
          if (kind !== 'subnormal') expectSVD(A, `${m}×${n} ${kind}`);
        }
      }
    });

    it('finds a known spectrum, clusters and zeros included', () => {
      const known = [5, 5, 5, 1 + 1e-9, 1, 1e-3, 1e-12, 0, 0];
      for (const [m, n] of [
        [9, 9],
        [40, 9],
        [9, 12],
      ]) {
        const A = randsvd(m, n, { singularValues: known, dtype });
        expectClose(svd(A).s, known, 100 * u);
        expectClose(singularValues(Matrix.viewOf(A)), known, 100 * u);
      }
    });

    it('bidiagonalizes', () => {
      for (const [m, n] of SHAPES) {
        const A = lapackTypes(m, n, dtype).huge;
        const { U, B, V } = bidiagonalize(A);
        expectOrthonormal(U);
        expectOrthonormal(V);
        expectProduct(A, [U, B, V.adjoint()]);
        const band = weighted(B, (i, j) => +(i === j || j - i === (m < n ? -1 : 1)));
        expect(distance(B, band)).toBe(0);
        expect(distance(B.transpose(), B.adjoint())).toBe(0);
        expect(B.toColumnMajor().every((x) => x >= 0)).toBe(true);
      }
    });

    it('gives the polar decomposition', () => {
      for (const [m, n] of [
        [9, 5],
        [5, 5],
        [4, 7],
        [0, 2],
      ]) {
        const { dense, tiny, 'nearly singular': singular } = lapackTypes(m, n, dtype);
        for (const A of [dense, tiny, singular]) {
          const { U, H } = polar(A);
          expectOrthonormal(m < n ? U.adjoint() : U);
          expectProduct(A, [U, H]);
          expect(distance(H, H.adjoint())).toBe(0);
          // Only a semidefinite matrix has the sum of its singular values for a trace.
          const sum = (values) => values.reduce((a, b) => a + b, 0);
          expectClose([sum(diagonalOf(H))], [sum([...svd(A).s])], 100 * u * A.norm());
        }
      }
    });

    it('computes and estimates condition numbers', () => {
      for (const [m, n] of [
        [1, 1],
        [8, 2],
        [30, 30],
        [70, 40],
        [5, 12],
      ]) {
        for (const kappa of n === 1 ? [1] : [1, 10, 1e4]) {
          const A = randsvd(m, n, { cond: kappa, dtype });
          expectClose([cond(A) / kappa, qr(A).cond() / kappa], [1, 1], 50 * u * kappa);
          if (m < n) continue;
          for (const scale of [1, dtype === 'float32' ? 2 ** -100 : 2 ** -990]) {
            const { R } = qr(weighted(A, () => scale));
            const { largest, smallest } = estimateExtremes(Matrix.viewOf(R));
            for (const share of [largest / scale, scale / kappa / smallest]) {
              expect(share).toBeGreaterThan(0.6);
              expect(share).toBeLessThan(1.01);
            }
          }
        }
      }
    });
  });

  it("reproduces Golub and Van Loan's examples 5.4.2 and 5.5.1", () => {
    const { B } = bidiagonalize([[1, 2, 3], [4, 5, 6], [7, 8, 9], [10, 11, 12]]); // prettier-ignore
    expectClose(B, [[12.8841, 21.8764, 0], [0, 2.24624, 0.613281], [0, 0, 0]], 5e-5); // prettier-ignore
    const { s } = svd(kahan(100, { angle: Math.acos(0.2) }));
    expectClose([s[98], s[99] * 1e8], [0.1482, 0.3678], 5e-5);
  });

  it('matches the closed form for a bidiagonal matrix of ones', () => {
    const n = 60;
    const A = range(n).map((i) => range(n).map((j) => +(j === i || j === i + 1)));
    const exact = range(n).map((k) => 2 * Math.cos(((k + 1) * Math.PI) / (2 * n + 1)));
    expectClose(svd(A).s, exact, 1e-14);
  });

  it('converges on bidiagonal matrices of any grading', () => {
    const entry = fc.oneof(fc.constantFrom(0, 1, -1), fc.integer({ min: -200, max: 80 }).map((e) => 10 ** e)); // prettier-ignore
    const property = fc.property(fc.array(entry, { minLength: 3, maxLength: 24 }), (band) => {
      const indices = range((band.length + 1) >> 1);
      const at = (i, j) => (j === i || j === i + 1 ? band[i + j] : 0);
      expectSVD(Matrix.from(indices.map((i) => indices.map((j) => at(i, j)))));
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });

  it('keeps the digits of a condition number that comes from scaling', () => {
    expect(cond(hilbert(5)) / 476607.2502425608).toBeCloseTo(1, 9);
    const graded = weighted(qr(random(6, 3)).Q, (i, j) => [1e-40, 1, 1e40][j]);
    expect(cond(graded) / 1e80).toBeCloseTo(1, 12);
    expect([cond([[1, 0], [0, 0]]), cond([[0]]), cond([])]).toEqual([Infinity, Infinity, 1]); // prettier-ignore
    expect(estimateExtremes(Matrix.viewOf(Matrix.from([[1, 1], [0, 0]]))).smallest).toBe(0); // prettier-ignore
  });

  it('refuses what is not finite, in the input or the answer', () => {
    for (const call of [svd, bidiagonalize, polar, cond]) {
      expectError(() => call([[1, NaN, 3]]), 'ERR_NOT_FINITE', /A\[0\]\[1\]/);
    }
    for (const call of [svd, bidiagonalize, polar]) {
      expectError(() => call([[1.5e308], [1.5e308]]), 'ERR_NOT_FINITE', /overflows/);
    }
    expectClose(svd([[3e-320], [4e-320]]).s, [5e-320], 0);
  });
});
