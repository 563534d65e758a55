import './unwritten';
import { describe, expect, it } from 'vitest';
import { gaussian, hilbert, kahan, lauchli, randsvd } from '../../src/gallery/index';
import { Matrix, qr, svd } from '../../src/index';
import { describeBackends, DTYPES, unitRoundoff } from '../support/backends';
import { expectError } from '../support/errors';
import {
  columnsOf,
  columnSums,
  diagonalOf,
  expectClose,
  expectProduct,
  expectQR,
  hardInputs,
  lapackTypes,
  magnitude,
  METHODS,
  ofRank,
  pick,
  PIVOTINGS,
  random,
  range,
  times,
  weighted,
  wide,
} from './support';

/** The most by which a later column, at any step, was longer than the pivot that was taken. */
function greedyExcess(R) {
  const rows = R.toArray();
  const remaining = new Float64Array(R.cols);
  let excess = 0;
  for (let k = R.rows - 1; k >= 0; k--) {
    for (let j = k; j < R.cols; j++) {
      remaining[j] = Math.hypot(remaining[j], magnitude(rows[k][j]));
      if (remaining[j] > remaining[k]) excess = Math.max(excess, remaining[j] / remaining[k] - 1);
    }
  }
  return excess;
}

/** The largest entry of R₁₁⁻¹R₁₂. */
function largestCoefficient(R, k) {
  const R11 = pick(R, range(k), range(k));
  const R12 = pick(R, range(k), range(R.cols).slice(k));
  return qr(R11, { rcond: 0 }).solve(R12).norm('max');
}

/** Higham's η_R: the largest error in a row, relative to that row. */
function rowwiseError(rows, options) {
  const { Q, R, permutation } = qr(rows, options);
  const A = columnsOf(Matrix.from(rows), permutation);
  const sizes = columnSums(A.transpose());
  const errors = columnSums(A.subtract(times(Q, R)).transpose());
  return Math.max(...errors.map((error, i) => error / sizes[i]));
}

const kahanOf = (n, c, dtype = 'float64') =>
  kahan(n, { angle: Math.acos(c), perturbation: dtype === 'float32' ? 1e-4 : 1e-10, dtype });

describeBackends('pivoting', () => {
  describe.each(DTYPES)('%s', (dtype) => {
    const slack = 4 * Math.sqrt(unitRoundoff(dtype));

    it.each(PIVOTINGS)("'%s' meets LAPACK's ratios, on hard input too", (pivoting) => {
      for (const [m, n] of [
        [0, 2],
        [2, 0],
        [1, 1],
        [1, 4],
        [20, 6],
        [11, 10],
        [5, 16],
      ]) {
        const hard = Math.min(m, n) > 1 ? hardInputs(m, n, dtype) : {};
        for (const [kind, A] of Object.entries({ ...lapackTypes(m, n, dtype), ...hard })) {
          const f = qr(A, { pivoting });
          expectQR(A, f, `${m}×${n} ${kind}`);
          if (pivoting !== 'column' || kind.includes('subnormal')) continue;
          expect(greedyExcess(f.R), `${m}×${n} ${kind}`).toBeLessThan(slack);
        }
      }
    });

    it("'column' is greedy across panels, blocks and the switches of shape", () => {
      for (const [m, n] of [
        [64, 64],
        [70, 65],
        [131, 130],
        [39, 20],
        [40, 20],
        [66, 132],
        [66, 133],
      ]) {
        for (const A of [random(m, n, dtype), randsvd(m, n, { cond: 1e14, dtype })]) {
          const f = qr(A, { pivoting: 'column' });
          expectQR(A, f, `${m}×${n}`);
          expect(greedyExcess(f.R), `${m}×${n}`).toBeLessThan(slack);
        }
      }
    });

    it("'column' stays greedy where norms cancel", () => {
      const mixed = qr(random(90, 90, dtype)).Q.multiply(kahanOf(90, 0.4, dtype));
      for (const A of [hilbert(30, { cols: 20, dtype }), ofRank(30, 25, 7, dtype), mixed]) {
        expect(greedyExcess(qr(A, { pivoting: 'column' }).R)).toBeLessThan(slack);
      }
    });

    it("'randomized' follows the singular values", () => {
      const n = 150;
      const cond = dtype === 'float32' ? 1e5 : 1e14;
      // Behind an identity, the columns come in the worst order.
      const sigma = range(n).map((j) => cond ** (-j / (n - 1)));
      const rising = weighted(qr(random(170, n, dtype)).Q, (i, j) => sigma[n - 1 - j]);
      for (const A of [randsvd(170, n, { cond, dtype }), rising]) {
        const f = qr(A, { pivoting: 'randomized' });
        expectQR(A, f);
        const gaps = diagonalOf(f.R).map((r, j) => Math.abs(Math.log10(r / sigma[j])));
        expect(Math.max(...gaps)).toBeLessThan(1.3);
      }
    });

    it("'randomized' draws a new sketch once the old has cancelled", () => {
      for (const [kind, A] of Object.entries(hardInputs(80, 76, dtype))) {
        expectQR(A, qr(A, { pivoting: 'randomized' }), kind);
      }
      const tiny = unitRoundoff(dtype) ** 2;
      const A = weighted(random(150, 100, dtype), (i, j) =>
        j < 64 ? 1 : j === 99 ? 1e3 * tiny : tiny,
      );
      expect(qr(A, { pivoting: 'randomized' }).permutation[64]).toBe(99);
    });

    it("'strong' bounds the coefficients at the rank", () => {
      const A = kahanOf(40, 0.285, dtype);
      const f = qr(A, { pivoting: 'strong', rcond: 1e-3 });
      expectQR(A, f);
      expect(f.rank).toBe(39);
      expect(largestCoefficient(f.R, 39)).toBeLessThanOrEqual(2);
      expect(largestCoefficient(qr(A, { pivoting: 'column' }).R, 39)).toBeGreaterThan(1000);
    });

    it('combines with every method and with sorted rows', () => {
      for (const [m, n] of [
        [25, 6],
        [6, 9],
      ]) {
        const A = weighted(random(m, n, dtype), (i, j) => 2 ** ((i % 5) + j));
        for (const method of METHODS) {
          for (const pivoting of ['none', ...PIVOTINGS]) {
            const f = qr(A, { method, pivoting, sortRows: true });
            expectQR(A, f, `${method} ${pivoting}`);
            expectProduct(A, [f.applyQ(f.applyQAdjoint(A))]);
            expectProduct(A, [A, f.solve(A)]);
          }
        }
      }
    });
  });

  it("reproduces Golub and Van Loan's example 5.4.1", () => {
    const f = qr([[1, 2, 3], [1, 5, 6], [1, 8, 9], [1, 11, 12]], { pivoting: 'column' }); // prettier-ignore
    expect([f.rank, f.permutation[0]]).toEqual([2, 2]);
    expectClose(diagonalOf(f.R), [16.4317, 0.8165, 0], 5e-5);
  });

  it("reproduces Golub and Businger's pivots on the inverse Hilbert matrix", () => {
    const A = [[36, -630, 3360, -7560, 7560], [-630, 14700, -88200, 211680, -220500], [3360, -88200, 564480, -1411200, 1512000], [-7560, 211680, -1411200, 3628800, -3969000], [7560, -220500, 1512000, -3969000, 4410000], [-2772, 83160, -582120, 1552320, -1746360]]; // prettier-ignore
    const { R, permutation } = qr(A, { pivoting: 'column' });
    expect([...permutation]).toEqual([4, 3, 2, 1, 0]);
    const published = [6.370687e6, 6.713563e4, 1442.55, 46.17513, 2.009556];
    expectClose(diagonalOf(R).map((r, j) => r / published[j]), [1, 1, 1, 1, 1], 5e-7); // prettier-ignore
  });

  it("sees the rank of Läuchli's matrix, which a plain downdate loses", () => {
    const f = qr(lauchli(3, { epsilon: 1e-8 }), { pivoting: 'column' });
    expectClose(diagonalOf(f.R), [1, Math.SQRT2 * 1e-8, Math.sqrt(1.5) * 1e-8], 1e-16);
    expect(f.rank).toBe(3);
  });

  it("reveals the small singular value of Kahan's matrix only with 'strong'", () => {
    const A = kahanOf(100, 0.2);
    const greedy = qr(A, { pivoting: 'column', rcond: 1e-6 });
    expect([...greedy.permutation]).toEqual(range(100));
    expect(greedy.R.get(99, 99)).toBeCloseTo(0.13256, 5);
    expect(greedy.rank).toBe(99);
    for (const rcond of [undefined, 1e-6]) {
      const { R } = qr(A, { pivoting: 'strong', rcond });
      expect(R.get(99, 99)).toBeLessThan(10 * 3.678e-9);
      expect(largestCoefficient(R, 99)).toBeLessThanOrEqual(2);
    }
  });

  it("'strong' meets Gu and Eisenstat's bounds with two hidden values", () => {
    const K = kahanOf(40, 0.4).toArray();
    const zeros = K[0].map(() => 0);
    const twin = [...K.map((row) => [...row, ...zeros]), ...K.map((row) => [...zeros, ...row])];
    const { R, rank } = qr(twin, { pivoting: 'strong', rcond: 1e-5 });
    expect(rank).toBe(78);
    expect(largestCoefficient(R, 78)).toBeLessThanOrEqual(2);
    const bound = Math.sqrt(1 + 8 * 78 * 2) * svd(twin).s[78];
    expect(svd(pick(R, [78, 79], [78, 79])).s[0]).toBeLessThan(bound);
  });

  it("is row-wise stable with sorted rows and column pivoting, as in Higham's table 19.1", () => {
    const mu = 1e12;
    const A = [[1, 1, 1], [1, 3, 1], [1, -1, 1], [1, 1, 1], [mu, mu, mu], [mu, mu, -mu]]; // prettier-ignore
    for (const options of [{}, { sortRows: true }, { pivoting: 'column' }]) {
      expect(rowwiseError(A, options)).toBeGreaterThan(1e-6);
    }
    const both = { sortRows: true, pivoting: 'column' };
    expect(rowwiseError(A, both)).toBeLessThan(2e-15);

    // The other sign for the reflectors would give 5e-9 here.
    const spiked = range(7).map((i) => range(5).map((j) => (i === j ? 1e8 : 1)));
    expect(rowwiseError(spiked, both)).toBeLessThan(4e-15);
    const stiff = weighted(random(3000, 20), (i) => (i % 400 === 7 ? 10 ** (i / 100) : 1));
    expect(rowwiseError(stiff, both)).toBeLessThan(1e-13);
  });

  it('is row-wise stable with row pivoting in place of sorting', () => {
    const mu = 1e12;
    const A = [[1, 1, 1], [1, 3, 1], [1, -1, 1], [1, 1, 1], [mu, mu, mu], [mu, mu, -mu]]; // prettier-ignore
    const both = { pivotRows: true, pivoting: 'column' };
    expect(rowwiseError(A, both)).toBeLessThan(2e-15);
    const stiff = weighted(random(3000, 20), (i) => (i % 400 === 7 ? 10 ** (i / 100) : 1));
    expect(rowwiseError(stiff, both)).toBeLessThan(1e-13);
    expect(qr([[0, 2, 1], [3, 1, 0], [1, 1, 5]], both).determinant()).toBeCloseTo(-28, 12); // prettier-ignore
  });

  it.each(DTYPES)('pivots the rows of a %s matrix under every rule', (dtype) => {
    for (const A of [random(12, 7, dtype), random(5, 9, dtype), random(40, 36, dtype)]) {
      for (const pivoting of PIVOTINGS) {
        const f = qr(A, { pivoting, pivotRows: true });
        expectQR(A, f, pivoting);
        expectProduct(A, [A, f.solve(A)]);
      }
    }
  });

  it('refuses row pivoting where it would not run', () => {
    expect(() => qr([[1]], { pivotRows: true })).toThrow(/pivoting must be/);
    const options = { pivotRows: true, pivoting: 'column', method: 'givens' };
    expect(() => qr([[1]], options)).toThrow(/method must be/);
  });
});

describe('a pivot policy', () => {
  const A = random(9, 6);
  const longest = ({ norms }) => norms.indexOf(Math.max(...norms));

  it("can be 'column' over again, at any scale", () => {
    for (const X of [A, random(5, 9, 'complex128'), weighted(A, () => 1e-290)]) {
      const taken = [];
      const f = qr(X, {
        pivoting: (state) => (taken.push(Math.max(...state.norms)), longest(state)),
      });
      expectQR(X, f);
      expect(f.permutation).toEqual(qr(X, { pivoting: 'column' }).permutation);
      expectClose(diagonalOf(f.R), taken, 1e-14 * taken[0]);
    }
  });

  it('can take blocks, pin columns, and spoil what it is given', () => {
    const steps = [];
    const pivoting = ({ step, columns, trailing }) => {
      steps.push([step, trailing.rows, trailing.cols]);
      const wanted = step === 0 ? [4, 2] : [5, 0, 3, 1];
      const pivots = wanted.map((j) => columns.indexOf(j));
      columns.fill(0);
      trailing.set(0, 0, NaN);
      return pivots;
    };
    const f = qr(A, { pivoting });
    expectQR(A, f);
    expect([...f.permutation]).toEqual([4, 2, 5, 0, 3, 1]);
    expect(steps).toEqual([[0, 9, 6], [2, 7, 4]]); // prettier-ignore
    expectQR(random(2, 4), qr(random(2, 4), { pivoting: () => [3, 2, 1, 0] }));
  });

  it('is refused an answer that is no pivot', () => {
    for (const answer of [
      -1,
      6,
      0.5,
      NaN,
      '0',
      undefined,
      [],
      [1, 1],
      [0, 9],
      Promise.resolve(0),
    ]) {
      expectError(() => qr(A, { pivoting: () => answer }), 'ERR_INVALID_ARGUMENT', /at step 0/);
    }
  });
});

/** The most by which a pivot falls short of the longest column that was left. */
function shortfall({ R }) {
  const left = new Float64Array(R.cols);
  let worst = 1;
  for (let i = R.rows - 1; i >= 0; i--) {
    for (let j = i; j < R.cols; j++) left[j] = Math.hypot(left[j], R.get(i, j));
    worst = Math.max(worst, Math.max(...left) / R.get(i, i) || 1);
  }
  return worst;
}

// With 31 of its 40 rows used up, a sketch still has 9 degrees of freedom for each length.
describe("'randomized' takes a column within a small factor of the longest", () => {
  const expectNearlyGreedy = (A, seed = 0) =>
    expect(shortfall(qr(A, { pivoting: 'randomized', seed }))).toBeLessThan(3);

  it('at a cliff on either side of the end of a block', () => {
    for (const rank of [31, 32, 33, 64]) {
      for (const drop of [1e-7, 1e-15]) {
        const singularValues = range(90).map((j) => (j < rank ? 1 : drop));
        expectNearlyGreedy(randsvd(120, 90, { singularValues }));
      }
    }
  });

  it('on a gallery matrix of the same seed', () => {
    expectNearlyGreedy(weighted(gaussian(171, 102), (i, j) => (j < 40 ? 0.2 : 1)));
  });

  it('where large coefficients magnify the error of the sketch', () => {
    const rows = kahan(137, { angle: 0.5, perturbation: 1e-7 }).toArray().slice(0, 84);
    for (const seed of range(4)) expectNearlyGreedy(Matrix.from(rows, { dtype: 'float32' }), seed);
  });

  it('where the sketch of a repeated column is all error, and outweighs small columns', () => {
    const entry = (x, i, j) => (j < 2 ? +(i === 0) / (3 + j) : x * (j === 2 ? 1e-6 : 1e-30));
    const rows = gaussian(60, 50, { seed: 9 }).toArray();
    expectNearlyGreedy(rows.map((row, i) => row.map((x, j) => entry(x, i, j))));
  });
});

it('draws the same randomized pivots from the same seed', () => {
  const order = (seed) => qr(random(90, 80), { pivoting: 'randomized', seed }).permutation;
  expect(order(undefined)).toEqual(order(0));
  expect(order(1)).not.toEqual(order(0));
});

it("'strong' finds its exchange where the coefficients overflow", () => {
  const f = qr(kahanOf(500, 0.2, 'float32'), { pivoting: 'strong', rcond: 1e-6 });
  expect(f.rank).toBe(499);
  expect(largestCoefficient(wide(f.R), 499)).toBeLessThanOrEqual(2);
});
