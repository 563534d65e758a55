import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { estimateExtremes } from '../../src/factor/triangular/estimate';
import { hilbert, kahan, randsvd } from '../../src/gallery/index';
import { bidiagonalize, cond, Matrix, polar, qr, singularValues, svd } from '../../src/index';
import { describeBackends, DTYPES, unitRoundoff } from '../support/backends';
import { expectError } from '../support/errors';
import { sampleRecipes, table } from '../support/tables';
import {
  diagonalOf,
  distance,
  expectClose,
  expectOrthonormal,
  expectProduct,
  hardInputs,
  lapackTypes,
  random,
  range,
  remake,
  weighted,
} from './support';
import { bandMatrix, expectSVD, hardBands, spectra } from './svd-support';

const SHAPES = [[0, 0], [0, 3], [3, 0], [1, 1], [1, 4], [4, 1], [2, 2], [9, 6], [10, 6], [6, 9], [17, 16], [18, 18], [34, 33]]; // prettier-ignore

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
        expectClose(singularValues(A), known, 100 * u);
      }
    });

    it('joins blocks at any spectrum: graded, clustered and deficient', () => {
      for (const [kind, known] of Object.entries(spectra(40, u))) {
        const s = expectSVD(randsvd(42, 40, { singularValues: known, dtype }), kind);
        expectClose(s, known, 100 * u);
      }
    });

    it('completes both bases when asked', () => {
      for (const [m, n] of [
        [0, 3],
        [3, 3],
        [2, 7],
        [90, 30],
      ]) {
        const A = random(m, n, dtype);
        const { U, s, V } = svd(A, { full: true });
        expect([U.rows, U.cols, V.rows, V.cols]).toEqual([m, m, n, n]);
        expectOrthonormal(U);
        expectOrthonormal(V);
        expectProduct(A, [U, remake(Matrix.identity(1), m, n, (i, j) => (i === j ? s[i] : 0), () => [0, 0]), V.adjoint()]); // prettier-ignore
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

  it('deflates on bidiagonal matrices with zeros, ties and any grading', () => {
    for (const [kind, A] of Object.entries(hardBands(67))) expectSVD(A, kind);
  });

  it('keeps the digits of every value of a graded bidiagonal matrix', () => {
    // The values multiply to the determinant, which one wrong digit in the smallest would spoil.
    const exponent = (i, j) => (j === 0 ? -((7 * i) % 11) : 0);
    const s = singularValues(bandMatrix(60, (i, j) => 2 ** exponent(i, j)));
    const determinant = range(60).reduce((product, i) => product * 2 ** exponent(i, 0), 1);
    expect(s[59]).toBeLessThan(1e-80);
    expectClose([s.reduce((a, b) => a * b) / determinant], [1], 1e-13);
    const sizes = range(40).map((i) => (i < 39 ? 0.3 ** (5 * i) : 0));
    expect([...singularValues(bandMatrix(40, (i, j) => (j ? 0 : sizes[(7 * i) % 40])))]).toEqual(sizes); // prettier-ignore
  });

  it('decomposes tables, whose columns have units and depend on each other', () => {
    for (const recipe of sampleRecipes(6, { most: 12, rows: [30, 60] })) {
      const { A } = table(recipe);
      const twice = Matrix.from(A.map((row) => [...row, ...row.toReversed()]));
      expectSVD(twice, JSON.stringify(recipe));
    }
  });

  it('finds a homography from four pairs of points, in the last column of the full V', () => {
    const H = [2, 0.5, 3, -1, 1.5, 4, 0.1, 0.2, 1];
    const rows = [
      [0, 0],
      [1, 0],
      [1, 1],
      [0, 1],
    ].flatMap(([x, y]) => {
      const [p, q, w] = [0, 3, 6].map((k) => H[k] * x + H[k + 1] * y + H[k + 2]);
      return [
        [x, y, 1, 0, 0, 0, (-p / w) * x, (-p / w) * y, -p / w],
        [0, 0, 0, x, y, 1, (-q / w) * x, (-q / w) * y, -q / w],
      ];
    });
    const h = svd(rows, { full: true }).V.column(8);
    expectClose(h.map((entry) => entry / h[8]), H, 1e-12); // prettier-ignore
    expect(svd(rows).V.cols).toBe(8);
  });

  it('gives plain arrays in JSON, and refuses a bad option or a full basis too large to hold', () => {
    expect(JSON.parse(JSON.stringify(svd([[0, 3], [4, 0]]))).s).toEqual([4, 3]); // prettier-ignore
    expectError(() => svd([[1]], { ful: true }), 'ERR_INVALID_ARGUMENT', /valid ones are full/);
    expectError(() => svd(Matrix.zeros(1, 5e4), { full: true }), 'ERR_TOO_LARGE', /full basis/);
  });

  it('keeps the digits of a condition number that comes from scaling', () => {
    expect(cond(hilbert(5)) / 476607.2502425608).toBeCloseTo(1, 9);
    const graded = weighted(qr(random(6, 3)).Q, (i, j) => [1e-40, 1, 1e40][j]);
    expect(cond(graded) / 1e80).toBeCloseTo(1, 12);
    // Columns of one size, in a triangle whose inverse has the entries 2^(j − i − 1): ‖A⁻¹‖ is 2⁶⁰/3.
    const A = range(60).map((i) => range(60).map((j) => (j === i ? 1 : -(j > i))));
    expect(cond(A) / singularValues(A)[0] / (2 ** 60 / 3)).toBeCloseTo(1, 12);
    expect([cond([[1, 0], [0, 0]]), cond([[0]]), cond([])]).toEqual([Infinity, Infinity, 1]); // prettier-ignore
    expect(estimateExtremes(Matrix.viewOf(Matrix.from([[1, 1], [0, 0]]))).smallest).toBe(0); // prettier-ignore
  });

  it('refuses what is not finite, in the input or the answer', () => {
    for (const call of [svd, singularValues, bidiagonalize, polar, cond]) {
      expectError(() => call([[1, NaN, 3]]), 'ERR_NOT_FINITE', /A\[0\]\[1\]/);
    }
    for (const call of [svd, singularValues, bidiagonalize, polar]) {
      expectError(() => call([[1.5e308], [1.5e308]]), 'ERR_NOT_FINITE', /overflows/);
    }
    expectClose(svd([[3e-320], [4e-320]]).s, [5e-320], 0);
  });
});
