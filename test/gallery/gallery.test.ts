import { SingularValueDecomposition } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import {
  gaussian,
  glued,
  hilbert,
  kahan,
  laplacian,
  lauchli,
  randsvd,
  vandermonde,
} from '../../src/gallery/index';
import { describeBackends, DTYPES, unitRoundoff } from '../support/backends';
import { expectError } from '../support/errors';

/** By another library. A complex matrix has those of [re −im; im re], each once. */
function singularValues(A) {
  const svd = (rows) => new SingularValueDecomposition(rows, { autoTranspose: true }).diagonal;
  const rows = A.toArray();
  if (A.dtype !== 'complex128') return svd(rows);
  const top = rows.map((row) => [...row.map((z) => z.re), ...row.map((z) => -z.im)]);
  const bottom = rows.map((row) => [...row.map((z) => z.im), ...row.map((z) => z.re)]);
  return svd([...top, ...bottom]).filter((_, k) => k % 2 === 0);
}

function expectClose(actual, expected, tolerance) {
  expect(actual).toHaveLength(expected.length);
  const errors = Array.from(actual, (value, k) => Math.abs(value - expected[k]));
  expect(Math.max(...errors)).toBeLessThanOrEqual(tolerance);
}

const cond = (A) => singularValues(A)[0] / singularValues(A).at(-1);

describeBackends('the gallery', () => {
  describe.each(DTYPES)('in %s', (dtype) => {
    const tolerance = 30 * unitRoundoff(dtype);

    it.each([
      [1, 1],
      [9, 9],
      [5, 23],
      [40, 7],
      [4200, 4],
    ])('randsvd %i×%i has a geometric spectrum', (rows, cols) => {
      const A = randsvd(rows, cols, { cond: 1e4, dtype });
      const k = Math.min(rows, cols);
      const expected = Array.from({ length: k }, (_, j) => 10 ** ((-4 * j) / (k - 1 || 1)));
      expect([A.rows, A.cols, A.dtype]).toEqual([rows, cols, dtype]);
      // The other library sums each column in order, which adds an error of its own of about √m·u.
      expectClose(singularValues(A), expected, tolerance + Math.sqrt(rows) * 2 ** -53);
    });

    it('randsvd takes singular values', () => {
      const A = randsvd(8, 4, { singularValues: [0.5, 0, 1, 0.5], dtype });
      expectClose(singularValues(A), [1, 0.5, 0.5, 0], tolerance);
    });

    it('glued scales the volume by that of each block', () => {
      // Spectra: 7 values from 1 to 1/10, then blocks of 3, 3 and 1 from 1 to 1/100.
      const A = glued(20, 7, { cond: 10, blockCond: 100, blockSize: 3, dtype });
      const logVolume = singularValues(A).reduce((sum, sigma) => sum + Math.log10(sigma), 0);
      expectClose([logVolume], [-3.5 - 3 - 3], 1000 * tolerance);
    });

    it.each([gaussian, randsvd, glued])('%o follows its seed, and may be empty', (make) => {
      const entries = (seed) => make(6, 4, { seed, dtype }).toColumnMajor();
      expect(entries(undefined)).toEqual(entries(0));
      expect(entries(1)).not.toEqual(entries(0));
      expect([make(0, 3, { dtype }).cols, make(3, 0, { dtype }).rows]).toEqual([3, 3]);
    });

    it('gaussian has the moments of a normal distribution', () => {
      const x = gaussian(200, 100, { dtype }).toColumnMajor();
      const moment = (power) => x.reduce((sum, value) => sum + value ** power, 0) / x.length;
      expectClose([moment(1), moment(2), moment(4) / 3], [0, 1, 1], 0.1);
    });

    it('lauchli has full rank and a Gram matrix of ones', () => {
      const A = lauchli(3, { dtype });
      const epsilon = Math.sqrt(unitRoundoff(dtype)) / 2;
      expectClose(singularValues(A), [Math.sqrt(3), epsilon, epsilon], tolerance);
      expect(
        A.adjoint()
          .multiply(A)
          .subtract(Array(3).fill([1, 1, 1]))
          .norm(),
      ).toBe(0);
    });

    it.each([[[5]], [[3, 4]], [[2, 3, 4]], [[3, 1, 2]]])(
      'laplacian %j has its known spectrum',
      (grid) => {
        const along = (n) =>
          Array.from({ length: n }, (_, k) => 2 - 2 * Math.cos(((k + 1) * Math.PI) / (n + 1)));
        const sums = grid.reduce((all, n) => all.flatMap((x) => along(n).map((y) => x + y)), [0]);
        const S = laplacian(grid, { dtype });
        expect(S.dtype).toBe(dtype);
        expectClose(
          singularValues(S.toDense()),
          sums.sort((a, b) => b - a),
          1e-13,
        );
      },
    );

    it('rounds the formulas to the dtype', () => {
      const makers = [
        (options) => hilbert(4, options),
        (options) => kahan(4, options),
        (options) => vandermonde([0.1, 0.7], options),
      ];
      for (const make of makers) {
        const A = make({ dtype });
        expect(A.dtype).toBe(dtype);
        expect(A.subtract(make()).norm('max')).toBeLessThanOrEqual(unitRoundoff(dtype));
      }
    });
  });

  it('glued has the published condition number', () => {
    // Smoktunowicz, Barlow and Langou (2006) found 507 for their draw.
    const [largest, ...rest] = singularValues(glued(200, 200));
    expectClose([largest / rest.at(-1)], [507], 60);
  });

  it('hilbert has its entries and its published condition number', () => {
    expect(hilbert(2, { cols: 3 }).toArray()).toEqual([
      [1, 1 / 2, 1 / 3],
      [1 / 2, 1 / 3, 1 / 4],
    ]);
    expectClose([cond(hilbert(10)) / 1e13], [1.6026], 1e-3);
  });

  it('kahan hides its smallest singular value, as in Golub and Van Loan', () => {
    const A = kahan(100, { angle: Math.acos(0.2) });
    const sigma = singularValues(A);
    expectClose([A.get(99, 99), sigma[98], sigma[99] * 1e8], [0.1326, 0.1482, 0.3678], 1e-4);
    expect(kahan(3, { angle: 0, perturbation: 0.5 }).toArray()[0]).toEqual([1, -0.5, -0.25]);
  });

  it('vandermonde puts the constant first and keeps the type of its points', () => {
    expect(vandermonde([2, 0], { cols: 4 }).toArray()).toEqual([
      [1, 2, 4, 8],
      [1, 0, 0, 0],
    ]);
    expect(vandermonde([{ re: 1, im: 2 }], { cols: 3 }).get(0, 2)).toEqual({ re: -3, im: 4 });
    expect(vandermonde(Float32Array.of(1, 2)).dtype).toBe('float32');
  });

  it('laplacian numbers x fastest', () => {
    expect(laplacian([3, 2]).toDense().toArray()[0]).toEqual([4, -1, 0, -1, 0, 0]);
  });
});

it.each([
  [() => randsvd(2.5, 2), 'ERR_INVALID_ARGUMENT', /^rows/],
  [() => randsvd(2, 2, { cond: 0.5 }), 'ERR_INVALID_ARGUMENT', /^cond/],
  [() => randsvd(2, 2, { kappa: 2 }), 'ERR_INVALID_ARGUMENT', /unknown key/],
  [() => randsvd(1, 1, { cond: 2, singularValues: [1] }), 'ERR_INVALID_ARGUMENT', /not both/],
  [() => randsvd(2, 2, { singularValues: [1, -1] }), 'ERR_INVALID_ARGUMENT', /singularValues\[1\]/],
  [() => randsvd(3, 2, { singularValues: [1] }), 'ERR_SHAPE', /needs 2/],
  [() => glued(2, 2, { blockSize: 0 }), 'ERR_INVALID_ARGUMENT', /^blockSize/],
  [() => gaussian(1e6, 1e6), 'ERR_TOO_LARGE', /limit/],
  [() => hilbert(1e6), 'ERR_TOO_LARGE', /limit/],
  [() => lauchli(2, { epsilon: 1e39, dtype: 'float32' }), 'ERR_INVALID_ARGUMENT', /^epsilon/],
  [() => vandermonde([1, NaN]), 'ERR_NOT_FINITE', /points\[1\]/],
  [() => vandermonde([1e200], { cols: 3 }), 'ERR_NOT_FINITE', /overflows/],
  [() => vandermonde([{ re: 0, im: 1 }], { dtype: 'float64' }), 'ERR_INVALID_ARGUMENT', /complex/],
  [() => laplacian([2, 2, 2, 2]), 'ERR_INVALID_ARGUMENT', /^grid/],
  [() => laplacian([2, 0]), 'ERR_INVALID_ARGUMENT', /^grid\[1\]/],
  [() => laplacian([1e3, 1e3, 1e3]), 'ERR_TOO_LARGE', /limit/],
])('the gallery refuses bad input %#', (action, code, message) =>
  expectError(action, code, message),
);
