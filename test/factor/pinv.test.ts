import { describe, expect, it } from 'vitest';
import { randsvd, vandermonde } from '../../src/gallery/index';
import { Matrix, pinv, pinvDerivative, qr } from '../../src/index';
import { describeBackends, DTYPES, unitRoundoff } from '../support/backends';
import { expectError } from '../support/errors';
import { distance, expectClose, random, range, times, weighted, wide } from './support';

const ANY_RANK = ['andree', 'gram-schmidt', 'elimination'];
const METHODS = ['gauss-jordan', ...ANY_RANK];

/** The largest relative error in Penrose's four conditions. */
function penroseError(A, X) {
  const [AX, XA] = [times(A, X), times(X, A)];
  const pairs = [[times(AX, A), A], [times(XA, X), X], [AX.adjoint(), AX], [XA.adjoint(), XA]]; // prettier-ignore
  return Math.max(...pairs.map(([a, b]) => distance(a, b) / (wide(b).norm('one') || 1)));
}

describeBackends('the classical pseudoinverses', () => {
  describe.each(DTYPES)('%s', (dtype) => {
    it.each(METHODS)("'%s' meets Penrose's conditions at any shape, rank and scale", (method) => {
      const extreme = dtype === 'float32' ? 2 ** 80 : 2 ** 700;
      for (const [m, n, rank] of [
        [0, 3, 0],
        [1, 1, 1],
        [6, 6, 6],
        [9, 5, 5],
        [4, 9, 4],
        [9, 6, 3],
        [5, 8, 2],
        [3, 2, 0],
      ]) {
        const values = range(Math.min(m, n)).map((j) => (j < rank ? 1 / (1 + j / 4) : 0));
        for (const size of [1, extreme, 1 / extreme]) {
          const A = weighted(randsvd(m, n, { singularValues: values, dtype }), () => size);
          if (rank < values.length && !ANY_RANK.includes(method)) {
            expectError(() => pinv(A, { method }), 'ERR_SINGULAR', new RegExp(`rank ${rank}`));
            continue;
          }
          const X = pinv(A, { method });
          expect([X.rows, X.cols, X.dtype]).toEqual([n, m, dtype]);
          expect(penroseError(A, X), `${m}×${n}`).toBeLessThan(200 * unitRoundoff(dtype));
        }
      }
    });
  });

  it.each(ANY_RANK)("'%s' takes the zero and repeated columns of a dummy trap", (method) => {
    const A = range(4).map((i) => [0, 1, i % 2, 1 - (i % 2)]);
    const exact = [[0, 0, 0, 0], [1, 1, 1, 1], [-1, 2, -1, 2], [2, -1, 2, -1]]; // prettier-ignore
    expectClose(pinv(A, { method }).scale(6), exact, 1e-14);
  });

  it.each(ANY_RANK)("'%s' cuts where rcond says (Peters and Wilkinson, section 9)", (method) => {
    const A = [[6, 3], [4, 1.999999998], [2, 1.000000003]]; // prettier-ignore
    const solution = (rcond) => pinv(A, { method, rcond }).multiply([3, 2.0004, 0.9994]);
    expectClose(solution(1e-7), [0.400006, 0.200003], 5e-5);
    if (method !== 'andree') expectClose(solution(1e-11), [100000.5, -200000], 1);
  });

  it("'elimination' loses only κ on Peters and Wilkinson's Hilbert segment, where they lose 2e-6", () => {
    const A = Matrix.from(range(7).map((i) => range(6).map((j) => 360360 / (i + j + 1))));
    const ones = new Array(6).fill(1);
    // Their word has 39 bits, and ours 14 more.
    expectClose(
      pinv(A, { method: 'elimination' }).multiply(A.multiply(ones)),
      ones,
      (10 * 2e-6) / 2 ** 14,
    );
  });

  it('refuses bad input, and normal equations that rounding has made singular', () => {
    expectError(() => pinv([[1]], { method: 'lu' }), 'ERR_INVALID_ARGUMENT', /'andree'/);
    expectError(() => pinv([[1, NaN]], { method: 'andree' }), 'ERR_NOT_FINITE', /A\[0\]\[1\]/);
    const lauchli = [[1, 1], [1e-9, 0], [0, 1e-9]]; // prettier-ignore
    expectError(() => pinv(lauchli, { method: 'gauss-jordan' }), 'ERR_BREAKDOWN', /'auto'/);
  });

  describe('the comparison of Lefferts and Muhonen', () => {
    /** The error of each of their five procedures in recovering 1 + 10z + z² from n powers of z. */
    function errors(points, cols, dtype = 'float64') {
      const A = vandermonde(points, { cols, dtype });
      const b = Matrix.from(
        points.map((z) => [1 + 10 * z + z * z]),
        { dtype },
      );
      const x = Matrix.from(range(cols).map((j) => [[1, 10, 1][j] ?? 0]));
      const [B, c] = [A, b].map((X) => A.adjoint().multiply(X));
      const solutions = [
        pinv(A, { method: 'gauss-jordan', rcond: 0 }).multiply(b),
        pinv(A, { method: 'andree' }).multiply(b),
        pinv(B, { method: 'gram-schmidt' }).multiply(c),
        pinv(A, { method: 'gram-schmidt' }).multiply(b),
        qr(A, { method: 'householder', pivoting: 'column' }).solve(b),
      ];
      const all = solutions.map((solution) => wide(solution).subtract(x).norm());
      return { normal: all.slice(0, 3), direct: all.slice(3) };
    }
    const sixteenths = range(33).map((i) => i / 16 - 1);
    const hundredths = range(100).map((i) => (i + 1) / 100);

    it('procedures 4 and 5, on A, are considerably better than those on the normal equations', () => {
      for (const { normal, direct } of [errors(sixteenths, 15), errors(hundredths, 9)]) {
        expect(Math.min(...normal)).toBeGreaterThan(100 * Math.max(...direct));
      }
    });

    it('the normal equations in double are better than A in single', () => {
      const single = errors(sixteenths, 10, 'float32').direct;
      expect(Math.min(...single)).toBeGreaterThan(100 * Math.max(...errors(sixteenths, 10).normal));
    });

    it("past eleven powers, Andree's is the best of those on the normal equations", () => {
      // Each error is rounding noise, so the medians are compared.
      const runs = [12, 15, 18, 21, 24].map((cols) => errors(hundredths, cols).normal);
      const median = (k) => runs.map((run) => run[k]).sort((a, b) => a - b)[2];
      expect(median(1)).toBeLessThan(median(2));
      expect(median(2)).toBeLessThan(median(0));
    });
  });
});

describeBackends('pinvDerivative', () => {
  it.each(['float64', 'complex128'])('is the limit of central differences, in %s', (dtype) => {
    for (const [m, n, rank] of [
      [4, 4, 4],
      [7, 3, 3],
      [3, 7, 3],
      [6, 5, 2],
      [4, 6, 2],
    ]) {
      // (B + t·dB)(C + t·dC) keeps its rank.
      const [B, dB] = [1, 2].map((seed) => random(m, rank, dtype, seed));
      const [C, dC] = [3, 4].map((seed) => random(rank, n, dtype, seed));
      const inverseAt = (t) =>
        pinv(times(B.add(dB.scale(t)), C.add(dC.scale(t))), { rcond: 1e-12 });
      const derivative = pinvDerivative(times(B, C), times(dB, C).add(times(B, dC)));
      const error = (h) =>
        distance(
          inverseAt(h)
            .subtract(inverseAt(-h))
            .scale(0.5 / h),
          derivative,
        );
      expect(error(1e-3) / error(1e-4), `${m}×${n}`).toBeCloseTo(100, -1);
    }
  });

  it("gives the change of Hanson and Lawson's sharp example, in the wider dtype", () => {
    const A = Matrix.from([[1, 0], [0, 0.125], [0, 0]], { dtype: 'float32' }); // prettier-ignore
    const derivative = pinvDerivative(A, [[0, 0], [-1, 0], [0, 1]]); // prettier-ignore
    // With h = 8 and s = 1, ‖dx‖ = h(1 + hs) for each unit of e.
    expectClose(derivative.multiply([1, 0, 1]), [0, 72], 1e-13);
    expect(derivative.dtype).toBe('float64');
  });

  it('works where the square of the inverse is out of range', () => {
    expectClose(pinvDerivative([[2 ** -600], [0]], [[2 ** -900], [2 ** -901]]), [[-(2 ** 300), 2 ** 299]], 0); // prettier-ignore
    expectError(() => pinvDerivative([[1e-200]], [[1]]), 'ERR_NOT_FINITE', /overflows/);
  });

  it('refuses a change of rank, of shape, or one that is not finite', () => {
    const A = [[1, 0], [0, 0]]; // prettier-ignore
    expectError(
      () => pinvDerivative(A, Matrix.identity(2)),
      'ERR_SINGULAR',
      /rank 1, which dA raises/,
    );
    expectError(() => pinvDerivative(A, [[1, 2]]), 'ERR_SHAPE', /dA is 1×2, but must be 2×2/);
    expectError(() => pinvDerivative([[1]], [[NaN]]), 'ERR_NOT_FINITE', /dA\[0\]\[0\]/);
  });
});
