import fc from 'fast-check';
import { expect, it } from 'vitest';
import { kahan } from '../../src/gallery/index';
import { lstsq, Matrix, pinv, rank, solve } from '../../src/index';
import { describeBackends } from '../support/backends';
import { expectError } from '../support/errors';
import { exactFit, VANISHING } from './exact';
import {
  apply,
  conditioned,
  distance,
  expectExact,
  hilbertSection,
  lowRank,
  normals,
  randomRows,
  range,
  U,
} from './problems';

const b = [1, 2, 3];
const timestamps = range(100).map((i) => 1.7e12 + 60000 * i);

describeBackends('lstsq at any rank', () => {
  it.each([
    [
      [
        [1, 2],
        [2, 4],
        [3, 6],
      ],
      1,
      [0.2, 0.4],
    ],
    [
      [
        [1, 0],
        [1, 0],
        [1, 0],
      ],
      1,
      [2, 0],
    ],
    [
      [
        [0, 0],
        [0, 0],
        [0, 0],
      ],
      0,
      [0, 0],
    ],
  ])('gives the shortest solution for %j', (A, expectedRank, x) => {
    const fit = lstsq(A, b);
    expect([fit.rank, ...fit.x]).toEqual([expectedRank, ...x]);
    expect(fit.errorBound).toBeLessThan(4 * U);
  });

  it('tells a small multiple of a column from a small column', () => {
    const [first, second, y] = [1, 2, 3].map((seed) => normals(20, seed));
    const fit = lstsq(
      first.map((a) => [a, 1e-9 * a]),
      y,
    );
    const [slope] = exactFit(
      first.map((a) => [a]),
      y,
    ).x;
    expect(fit.rank).toBe(1);
    expect(fit.x[0] / slope).toBeCloseTo(1, 14);
    expect(fit.x[1] / slope / 1e-9).toBeCloseTo(1, 14);
    // The multiples were rounded, so the stored matrix has an exact solution of another kind.
    expect(fit.errorBound).toBe(Infinity);
    expect(
      expectExact(
        first.map((a, i) => [a, 1e-9 * second[i]]),
        y,
      ).rank,
    ).toBe(2);
  });

  it.each([1, 1e-9, 1e-150, 1e150])(
    'shares an intercept with categories, beside a column of size %d',
    (size) => {
      const A = normals(30, 1).map((z, i) => [1, ...range(3).map((k) => +(i % 3 === k)), size * z]);
      const { x, rank } = expectExact(A, normals(30, 2));
      expect(rank).toBe(4);
      expect(Math.abs(x[0] - x[1] - x[2] - x[3])).toBeLessThan(1e-15);
    },
  );

  it('does not lean on a small column for the rounding of two large ones', () => {
    const [large, small, y] = [1, 2, 3].map((seed) => normals(20, seed));
    const fit = lstsq(
      large.map((a, i) => [1e12 * a, 3e12 * a, 1e-12 * small[i]]),
      y,
    );
    const [p, q] = exactFit(
      large.map((a, i) => [1e12 * a, 1e-12 * small[i]]),
      y,
    ).x;
    [p / 10, (3 * p) / 10, q].forEach((entry, j) => expect(fit.x[j] / entry).toBeCloseTo(1, 13));
  });

  it('promises nothing when a row too small to count breaks a dependence', () => {
    const fit = lstsq(
      [
        [1, 2],
        [2, 4],
        [0, 1e-45],
      ],
      b,
    );
    expect([fit.rank, fit.errorBound]).toEqual([1, Infinity]);
  });

  it('has a true bound when a tiny entry hides beside those of other dependent columns', () => {
    const A = [
      [1.58e29, -8.64e38, -6.12e-23, -8.37e-23],
      [5.29e-23, -3.92e-46, 3.71e-14, -2.44e-17],
    ];
    const b = [0.147, 1.17];
    const fit = lstsq(A, b);
    expect(exactFit(A, b, { ridge: VANISHING }).error(fit.x)).toBeLessThanOrEqual(fit.errorBound);
  });

  it('finds that two columns with a single entry depend exactly', () => {
    const repeated = [0.10079948718125699, 0, -0.125, 0];
    const A = [
      repeated,
      [-0.013849390892185301, 512, 0.25, 0.0625],
      repeated,
      repeated,
      [-0.16158379443573734, 0, 0.375, 0],
    ];
    expect(expectExact(A, [1, 2, 3, 4, 5]).rank).toBe(3);
  });

  it('finds the residual of a shortest solution before that is rounded', () => {
    const A = range(3).map((i) => [1, 1, 1.7e12 + 60_000 * i ** 2, 0.1 * i]);
    expect(lstsq(A, [1, 3, 2]).residualNorm).toBeLessThan(1e-18);
  });

  it('fits a line to timestamps', () => {
    const A = timestamps.map((t) => [1, t]);
    const y = normals(100, 1).map((z, i) => 20 + 0.1 * i + z);
    const fit = lstsq(A, y);
    expect(fit.rank).toBe(2);
    expect(exactFit(A, y).worstEntry(fit.x)).toBeLessThan(1e-15);
  });

  it('is exact for any shape, rank and units', () => {
    const size = fc.integer({ min: 1, max: 6 });
    const exponents = fc.array(fc.integer({ min: -100, max: 100 }), { minLength: 6, maxLength: 6 });
    fc.assert(
      fc.property(size, size, size, exponents, fc.nat(1e6), (m, n, r, powers, seed) => {
        const A = lowRank(m, n, r, seed).map((row) => row.map((a, j) => a * 2 ** powers[j]));
        expect(expectExact(A, normals(m, seed + 2)).rank).toBe(rank(A));
      }),
      { seed: 1, numRuns: 40 },
    );
  });

  it.each([1, 1e6, 1e12])('gives the shortest solution of a wide system at κ = %d', (kappa) => {
    const A = Matrix.from(conditioned(7, 4, kappa, 0, 1).A)
      .transpose()
      .toArray();
    const fit = expectExact(A, normals(4, 2));
    expect([fit.rank, fit.degreesOfFreedom]).toEqual([4, 0]);
    expect(fit.cond / kappa).toBeCloseTo(1, 2);
    expectError(() => fit.covariance(), 'ERR_SHAPE', /degrees of freedom/);
  });

  it('gives the covariance of the shortest solution', () => {
    const A = lowRank(12, 5, 3, 1);
    const fit = lstsq(A, normals(12, 2));
    const inverse = pinv(A);
    const unit = inverse.multiply(inverse.adjoint()).toColumnMajor();
    const expected = unit.map((entry) => (entry * fit.residualNorm ** 2) / 9);
    expect(distance(fit.covariance().toColumnMajor(), expected)).toBeLessThan(1e-12);
  });

  it.each([
    [9, 5, 3],
    [3, 7, 3],
    [4, 7, 2],
  ])('gives a basic solution of %d×%d at rank %d', (m, n, r) => {
    const [A, y] = [lowRank(m, n, r, 1), normals(m, 2)];
    const fit = lstsq(A, y, { solution: 'basic' });
    const kept = range(n).filter((j) => fit.x[j] !== 0);
    expect([kept.length, fit.rank]).toEqual([r, r]);
    const reference = exactFit(
      A.map((row) => kept.map((j) => row[j])),
      y,
    );
    expect(reference.error(kept.map((j) => fit.x[j]))).toBeLessThan(
      Math.min(fit.errorBound, 4 * U),
    );
  });

  it('sees the rank that the diagonal of R hides', () => {
    expect(lstsq(kahan(60, { angle: 0.8 }), normals(60, 1)).rank).toBe(59);
  });

  it('trades the size of x for its residual by rcond, as Peters and Wilkinson do', () => {
    const A = [
      [6, 3],
      [4, 1.999999998],
      [2, 1.000000003],
    ];
    const y = [3, 2.0004, 0.9994];
    const coarse = lstsq(A, y, { rcond: 1e-8 });
    expect([coarse.rank, coarse.method, coarse.errorBound]).toEqual([1, 'svd', Infinity]);
    expect(distance(coarse.x, [0.400006, 0.200003])).toBeLessThan(2e-6);
    expect(distance(expectExact(A, y, { rcond: 1e-11 }).x, [100000.5, -200000])).toBeLessThan(1e-6);
  });

  it('cuts a small row of a wide A under rcond, and only if it is below it', () => {
    const A = [
      [1, 2, 3],
      [2e-9, -1e-9, 0],
    ];
    expect([1e-12, 1e-6].map((rcond) => lstsq(A, [1, 1], { rcond }).rank)).toEqual([2, 1]);
    expectExact(A, [1, 1], { rcond: 1e-12 });
  });

  it('judges A as given under rcond, as pinv does', () => {
    const y = normals(7, 1);
    const fit = lstsq(hilbertSection, y, { rcond: 1e-4 });
    expect(fit.rank).toBe(4);
    expect(distance(fit.x, pinv(hilbertSection, { rcond: 1e-4 }).multiply(y))).toBeLessThan(1e-11);
    for (const solution of ['minimum-norm', 'basic']) {
      const { x } = lstsq(
        [
          [1e-9, 0],
          [0, 1],
          [0, 1],
        ],
        b,
        { rcond: 1e-6, solution },
      );
      expect(distance(x, [0, 2.5])).toBeLessThan(1e-15);
    }
  });
});

describeBackends('solve', () => {
  it.each([1, 1e7, 1e13])('is exact at κ = %d', (kappa) => {
    const { A, b } = conditioned(8, 8, kappa, 0, 1);
    expect(exactFit(A, b).error(solve(A, b))).toBeLessThan(4 * U);
  });

  it('does not mind the scale of an equation', () => {
    const A = randomRows(5, 5, 1).map((row, i) => row.map((a) => a * 1e-30 ** i));
    const y = apply(A, normals(5, 2));
    expect(exactFit(A, y).error(solve(A, y))).toBeLessThan(4 * U);
  });

  it('inverts', () => {
    expect(
      solve(
        [
          [1, 2],
          [3, 4],
        ],
        Matrix.identity(2),
      ).toArray(),
    ).toEqual([
      [-2, 1],
      [1.5, -0.5],
    ]);
  });

  it('refuses a singular matrix, consistent or not, and any other shape', () => {
    const tenths = [
      [0.1, 0.2, 0.3],
      [0.4, 0.5, 0.6],
      [0.7, 0.8, 0.9],
    ];
    for (const y of [b, [1, 0, 0]])
      expectError(() => solve(tenths, y), 'ERR_SINGULAR', /rank 2 of 3/);
    expectError(() => solve([[0]], [1]), 'ERR_SINGULAR');
    expectError(() => solve([[1, 2]], [1]), 'ERR_SHAPE', /lstsq/);
  });
});
