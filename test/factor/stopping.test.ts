import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { kahan, randsvd } from '../../src/gallery/index';
import { Matrix, pinv, qr, rank, singularValues } from '../../src/index';
import { Random } from '../../src/kernels/random';
import { describeBackends, DTYPES, unitRoundoff } from '../support/backends';
import { expectError } from '../support/errors';
import { exactRank } from '../solve/exact';
import { sampleRecipes, table } from '../support/tables';
import {
  columnsOf,
  diagonalMatrix,
  distance,
  expectClose,
  expectOrthonormal,
  expectProduct,
  expectTriangular,
  ofRank,
  PIVOTINGS,
  random,
  range,
  rowsOf,
  times,
  weighted,
  wide,
} from './support';

const lengths = (A) => range(A.cols).map((j) => columnsOf(A, [j]).norm());
const longest = (A) => Math.max(0, ...lengths(A));

/** What the first `steps` steps leave of A. */
function remainder(A, { Q, R, permutation }, steps = R.rows) {
  const kept = range(steps);
  return wide(columnsOf(A, permutation)).subtract(times(columnsOf(Q, kept), rowsOf(R, kept)));
}

/** QR with its columns back in their places. */
const approximation = ({ Q, R, permutation }) =>
  columnsOf(
    times(Q, R),
    range(R.cols).map((j) => permutation.indexOf(j)),
  );

const lastFirst = ({ norms }) => norms.length - 1;

describeBackends('a pivoted QR that stops', () => {
  describe.each(DTYPES)('%s', (dtype) => {
    it('takes the fewest steps that leave no column above the tolerance (Hanson and Lawson, 4.4.2)', () => {
      const shape = fc.constantFrom([1, 1], [12, 9], [9, 30], [60, 12], [50, 45]);
      const pivoting = fc.constantFrom(...PIVOTINGS, lastFirst);
      const scale = fc.constantFrom(1, dtype === 'float32' ? 1e-25 : 1e200);
      const tolerances = fc.constantFrom(2, 0.3, 0.02, 1e-3);
      const property = fc.property(
        shape,
        pivoting,
        scale,
        tolerances,
        fc.boolean(),
        ([m, n], pivoting, size, tolerance, sortRows) => {
          const A = weighted(randsvd(m, n, { cond: n > 1 ? 1e5 : 1, dtype }), () => size);
          const f = qr(A, { pivoting, tolerance, sortRows });
          const steps = f.R.rows;
          expectTriangular(f.R);
          expectOrthonormal(f.Q);
          expect(longest(remainder(A, f))).toBeLessThanOrEqual(tolerance * longest(A));
          if (steps > 0)
            expect(longest(remainder(A, f, steps - 1))).toBeGreaterThan(tolerance * longest(A));
        },
      );
      fc.assert(property, { seed: 1, numRuns: 12 });
    });

    it('stops at maxColumns, with the leading part of the whole factorization', () => {
      for (const A of [random(30, 20, dtype), random(70, 20, dtype), random(8, 20, dtype)]) {
        const whole = qr(A, { pivoting: 'column' });
        for (const maxColumns of [0, 1, 7, 99]) {
          const f = qr(A, { maxColumns });
          const kept = range(Math.min(maxColumns, whole.R.rows));
          expect(kept.map((j) => f.permutation[j])).toEqual(kept.map((j) => whole.permutation[j]));
          expect(distance(f.Q, columnsOf(whole.Q, kept))).toBeLessThan(1e3 * unitRoundoff(dtype));
          expect([f.R.rows, f.R.cols, f.rank]).toEqual([kept.length, 20, kept.length]);
        }
      }
    });

    it('describes its approximation in every method', () => {
      for (const maxColumns of [0, 3]) {
        const f = qr(random(7, 7, dtype), { maxColumns });
        const [A, b] = [Matrix.from(approximation(f), { dtype }), random(7, 1, dtype, 5)];
        const close = 1e3 * unitRoundoff(dtype);
        expect(distance(f.solve(b), times(pinv(A, { rcond: 1e-4 }), b))).toBeLessThan(close);
        expectProduct(b, [f.fullQ(), f.applyQAdjoint(b)]);
        expect(distance(f.applyQ(f.R), times(f.Q, f.R))).toBeLessThan(close);
        const s = singularValues(A);
        expectClose([f.cond()], [maxColumns ? s[0] / s[2] : 1], close);
        expect(f.logDeterminant()).toBe(-Infinity);

        const updates = [
          [f.update(b, b), wide(A).add(times(b, b.adjoint())), 1],
          [f.insertColumns(7, b).deleteColumns(7), A, 0],
          [f.insertRows(0, b.adjoint()).deleteRows(0), A, 0],
        ];
        for (const [updated, expected, gain] of updates) {
          expect(distance(approximation(updated), expected)).toBeLessThan(close);
          expect(updated.rank).toBe(maxColumns + gain);
        }
      }
    });
  });

  it('stops at the exact rank of a table, in units that are alike', () => {
    for (const recipe of sampleRecipes(10, {
      from: ['intercept', 'dummies', 'ages', 'units', 'empty'],
    })) {
      const { A } = table(recipe);
      expect(qr(A, { tolerance: 1e-12 }).R.rows, JSON.stringify(recipe)).toBe(exactRank(A));
    }
    expect(qr(Matrix.zeros(3, 2), { tolerance: 0 }).Q.cols).toBe(0);
  });

  it("is strong where it stops: on Kahan's matrix it leaves about σₙ", () => {
    const A = kahan(40, { angle: 0.8, perturbation: 1e-7 });
    const left = (pivoting) => longest(remainder(A, qr(A, { pivoting, maxColumns: 39, rcond: 0 })));
    expect(left('column')).toBeGreaterThan(1e-6);
    expect(left('strong')).toBeLessThan(1e-13);
  });

  it('multiplies by a basis of the null space that is not formed (Hanson and Lawson, 4.3)', () => {
    const A = ofRank(6, 9, 4);
    const x = qr(A.adjoint(), { tolerance: 1e-12 }).applyQ([0, 0, 0, 0, 1, 2, 2, 0, 4]);
    expectClose([Math.hypot(...x), ...A.multiply(x)], [5, 0, 0, 0, 0, 0, 0], 1e-13);
  });

  it('misses a rank by at most one, and seldom (Leon, Björck and Gander, experiment 1)', () => {
    const draw = new Random(1);
    const errors = range(100).map((seed) => {
      const s = range(15).map((j) => (0.1 + 0.9 * draw.uniform()) * 100 ** -j);
      const A = randsvd(20, 15, { singularValues: s, seed });
      const cut = 20 * 2 ** -52 * s[0];
      return Math.abs(
        qr(A, { tolerance: cut / longest(A) }).R.rows - s.filter((x) => x > cut).length,
      );
    });
    expect(Math.max(...errors)).toBeLessThanOrEqual(1);
    // They count 3.25%, which is 3 ± 2 in a hundred.
    expect(errors.filter(Boolean).length).toBeLessThan(9);
  });

  it('finds the exact rank and the inverse of a wide table, whose columns have units', () => {
    const features = ['intercept', 'dummies', 'totals', 'ages', 'money', 'units', 'empty'];
    const parts = range(6).map((seed) => table({ features, rows: 90, seed }).A);
    const rows = parts[0].map((_, i) => parts.flatMap((part) => part[i]));
    const A = Matrix.from(rows);
    expect(rank(A)).toBe(exactRank(rows));
    const errors = lengths(times(A, pinv(A), A).subtract(A));
    lengths(A).forEach((length, j) => expect(errors[j]).toBeLessThanOrEqual(1e-9 * length));
  });

  it('counts a direction that is negligible in each column, but not in all together', () => {
    const A = range(100).map((i) =>
      range(100).map((j) => (i === 0 ? +(j === 0) : i === 1 && j > 0 ? 1e-14 : 0)),
    );
    expect([2e-14, 2e-13].map((rcond) => rank(A, { rcond }))).toEqual([2, 1]);
  });

  it('keeps values far below rounding level that rcond asks for', () => {
    const A = diagonalMatrix(range(70).map((j) => (j < 3 ? 1e-15 ** j : 0)));
    expect(rank(A, { rcond: 1e-40 })).toBe(3);
  });

  it('refuses to stop without pivots, or at a limit that is none', () => {
    expectError(
      () => qr([[1]], { pivoting: 'none', tolerance: 0.1 }),
      'ERR_INVALID_ARGUMENT',
      /pivoting/,
    );
    for (const options of [{ maxColumns: -1 }, { maxColumns: 1.5 }, { tolerance: NaN }]) {
      expectError(() => qr([[1]], options), 'ERR_INVALID_ARGUMENT', /maxColumns|tolerance/);
    }
    expectError(() => qr([[1, NaN]], { maxColumns: 0 }), 'ERR_NOT_FINITE', /A\[0\]\[1\]/);
  });
});
