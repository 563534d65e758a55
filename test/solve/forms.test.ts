import fc from 'fast-check';
import { expect, it } from 'vitest';
import { lstsq, Matrix, solve } from '../../src/index';
import { describeBackends } from '../support/backends';
import { expectError } from '../support/errors';
import { exactFit } from './exact';
import {
  apply,
  autoregressive,
  conditioned,
  distance,
  expectExact,
  lowRank,
  METHODS,
  normals,
  randomRows,
  range,
  U,
} from './problems';

const m = 10;
const example = () => ({ A: randomRows(m, 4, 1), b: normals(m, 2) });
const rotated = (list, shift) => [...list.slice(shift), ...list.slice(0, shift)];

describeBackends('weights', () => {
  it('match the example of Golub and Van Loan, section 5.6.2', () => {
    const A = [
      [1, 2],
      [3, 4],
      [5, 6],
      [7, 8],
    ];
    const fit = lstsq(A, [1, 0, 0, 0], { weights: [1e6, 1, 1, 1] });
    expect(Array.from(fit.x)).toEqual([-1e7 / 7000003, 8.5e6 / 7000003]);
    [4.28571e-7, -0.571428, -0.142857, 0.285714].forEach((r, i) =>
      expect(fit.residual[i] / r).toBeCloseTo(1, 5),
    );
  });

  it('count like repeated rows, and zero like none', () => {
    const { A, b } = example();
    const weights = range(m).map((i) => i % 4);
    const repeat = (list) => list.flatMap((row, i) => new Array(weights[i]).fill(row));
    const [fit, plain] = [expectExact(A, b, { weights }), lstsq(repeat(A), repeat(b))];
    expect(fit.residualNorm / plain.residualNorm).toBeCloseTo(1, 14);
    expect(fit.cond / plain.cond).toBeCloseTo(1, 12);
    expect(
      distance(
        fit.residual,
        apply(A, fit.x).map((y, i) => b[i] - y),
      ),
    ).toBeLessThan(1e-15);
    expect([fit.degreesOfFreedom, plain.degreesOfFreedom]).toEqual([3, 9]);
    expect(
      distance(
        fit.covariance().toColumnMajor(),
        plain
          .covariance()
          .toColumnMajor()
          .map((c) => 3 * c),
      ),
    ).toBeLessThan(1e-13);
    expect(lstsq(A, b, { weights: new Float64Array(m) }).rank).toBe(0);
  });

  it('of zero keep their rows out of the residual norm when few rows are left', () => {
    const { A, b } = example();
    for (const kept of [0, 1, 3]) {
      const fit = lstsq(A, b, { weights: range(m).map((i) => (i < kept ? 1e20 : 0)) });
      expect([fit.rank, fit.residualNorm]).toEqual([kept, 0]);
      expect(fit.residual[9]).toBeCloseTo(b[9] - apply(A, fit.x)[9], 13);
    }
  });

  it('may be heavy on rows that repeat and are nearly parallel', () => {
    const A = [
      [3, 1, -1, 1583.2878835499287],
      [0, 1, 0, 1583.2629054784775],
      [-2, 1, -1, 1583.273857831955],
      [0, 1, 0, 1583.2500532269478],
      [0, 1, 0, 1583.2629054784775],
    ];
    const [b, weights] = [
      [0.7, 1.3, -1.4, -0.2, -0.3],
      [1, 1e30, 1e30, 1e30, 1e30],
    ];
    const fit = lstsq(A, b, { weights });
    expect(exactFit(A, b, { weights }).error(fit.x)).toBeLessThan(2 * U);
    expect(fit.errorBound).toBeLessThan(1e-13);
  });

  it('are not rounded into an ill-conditioned A', () => {
    const { A, b } = conditioned(m, 4, 1e11, 1e-3, 1);
    expectExact(A, b, { weights: range(m).map((i) => 2 + i / 3) });
  });

  it.each([1e8, 1e16, 1e30, 1e100, 1e300])(
    'of ratio %d cost nothing, in any row order',
    (ratio) => {
      const { A, b } = example();
      for (const heavy of [1, 3, 6]) {
        const weights = range(m).map((i) => (i < heavy ? ratio : 1) * (1 + i / 7));
        for (const shift of [0, 2, 7]) {
          const [rows, y, w] = [A, b, weights].map((list) => rotated(list, shift));
          expect(expectExact(rows, y, { weights: w }).rank).toBe(4);
        }
      }
    },
  );

  it.each([1e12, 1e30, 1e80])('of ratio %d may fall on rows that repeat and disagree', (ratio) => {
    const { A, b } = example();
    const repeated = A.map((_, i) => A[[0, 1, 0, 2, 1, 3, 4, 2, 5, 6][i]]);
    expectExact(repeated, b, {
      weights: [1, 0, 1, 0.5, 1, 0, 0, 0.5, 0, 0].map((p, i) => ratio ** p * (i + 1)),
    });
    const groups = range(m).map((i) => [1, +(i % 3 === 1), +(i % 3 === 2)]);
    expectExact(groups, b, { weights: range(m).map((i) => (i % 3 === 1 ? ratio : 1)) });
    expectExact(A, b, {
      weights: range(m).map((i) => (i ? 1 : ratio)),
      constraints: { C: [A[0]], d: [1] },
    });
  });

  it('leave the light rows to set the residual norm', () => {
    const { A, b } = example();
    const fit = lstsq(A, b, { weights: range(m).map((i) => (i === 5 ? 1e60 : 1)) });
    const limit = lstsq(A, b, { constraints: { C: [A[5]], d: [b[5]] } });
    expect(fit.residualNorm / limit.residualNorm).toBeCloseTo(1, 14);
  });

  it('may undo a scaling of the rows', () => {
    const { A, b } = example();
    const sizes = range(m).map((i) => (i === 3 ? 1e25 : 1));
    const scaled = A.map((row, i) => row.map((a) => a * sizes[i]));
    const fit = lstsq(
      scaled,
      b.map((y, i) => y * sizes[i]),
      { weights: sizes.map((size) => size ** -2) },
    );
    expect(distance(fit.x, lstsq(A, b).x)).toBeLessThan(1e-14);
  });
});

describeBackends('tall fits with mild weights or a ridge', () => {
  it.each([
    [10, 'normal'],
    [1e8, 'seminormal'],
  ])('are exact at κ = %d, by the %s equations', (kappa, method) => {
    const { A, b } = conditioned(30, 4, kappa, 1e-3, 5);
    const weights = range(30).map((i) => (i % 7) / 3);
    const ridge = 0.3 / kappa ** 2;
    for (const options of [{ weights }, { ridge }, { weights, ridge }]) {
      const [fit, byQR] = [expectExact(A, b, options), lstsq(A, b, { ...options, method: 'qr' })];
      expect([fit.method, fit.degreesOfFreedom]).toEqual([method, byQR.degreesOfFreedom]);
      expect(fit.residualNorm / byQR.residualNorm).toBeCloseTo(1, 13);
      expect(distance(fit.standardErrors(), byQR.standardErrors())).toBeLessThan(1000 * kappa * U);
      const rough = lstsq(A, b, { ...options, refine: false });
      expect(distance(rough.x, fit.x)).toBeLessThan(rough.errorBound);
    }
  });

  it('sum their rows over several blocks', () => {
    const [A, b] = [randomRows(2200, 32, 1), normals(2200, 2)];
    const weights = b.map((_, i) => 4 ** (i % 3));
    const scaled = A.map((row, i) => row.map((a) => a * 2 ** (i % 3)));
    const plain = lstsq(
      scaled,
      b.map((y, i) => y * 2 ** (i % 3)),
    );
    const fit = lstsq(A, b, { weights });
    expect(fit.method).toBe('normal');
    expect(distance(fit.x, plain.x)).toBeLessThan(4 * U);
    expect(distance(fit.standardErrors(), plain.standardErrors())).toBeLessThan(1e-13);
  });

  it('judge the rank of float32 data in single precision', () => {
    const A = normals(m, 1).map((a) => Float32Array.of(a, a / 3));
    const weights = range(m).map((i) => 1 + i);
    expect(lstsq(A, Float32Array.from(normals(m, 2)), { weights }).rank).toBe(1);
  });
});

describeBackends('errorCovariance', () => {
  it.each([0, 0.5, -0.9, 1 - 1e-10])('is exact for a correlation of %d', (rho) => {
    const { A, b } = example();
    const errorCovariance = autoregressive(m, rho);
    expectExact(A, b, { errorCovariance });
    const rough = lstsq(A, b, { errorCovariance, refine: false });
    expect(exactFit(A, b, { errorCovariance }).error(rough.x)).toBeLessThan(
      Math.min(rough.errorBound, 1e-4),
    );
  });

  it('gives the generalized residual norm and covariance', () => {
    const { A, b } = example();
    const errorCovariance = autoregressive(m, 0.7);
    const fit = lstsq(A, b, { errorCovariance });
    const [squares] = apply([Array.from(fit.residual)], solve(errorCovariance, fit.residual));
    expect(fit.residualNorm ** 2 / squares).toBeCloseTo(1, 13);
    const information = Matrix.from(A).adjoint().multiply(solve(errorCovariance, A));
    const expected = solve(information, Matrix.identity(4))
      .toColumnMajor()
      .map((c) => (c * squares) / 6);
    expect(distance(fit.covariance().toColumnMajor(), expected)).toBeLessThan(1e-13);
  });

  it('is that of the weighted errors, and a zero weight strikes out its row', () => {
    const { A, b } = example();
    const deviations = range(m).map((i) => 2 ** (9 * i - 40));
    const errorCovariance = autoregressive(m, 0.5);
    const weights = deviations.map((s, i) => (i === 0 ? 0 : 9 / s ** 2));
    const combined = errorCovariance
      .map((row, i) => row.map((c, j) => c * deviations[i] * deviations[j]).slice(1))
      .slice(1);
    const reference = exactFit(A.slice(1), b.slice(1), { errorCovariance: combined });
    expect(reference.error(lstsq(A, b, { weights, errorCovariance }).x)).toBeLessThan(4 * U);
  });

  it('must be symmetric and positive definite', () => {
    const attempt = (errorCovariance) => () => lstsq([[1], [2]], [1, 1], { errorCovariance });
    expectError(
      attempt([
        [1, 2],
        [2, 1],
      ]),
      'ERR_NOT_POSITIVE_DEFINITE',
      /errorCovariance.*order 2/,
    );
    expectError(
      attempt([
        [1, 0],
        [0, -1],
      ]),
      'ERR_NOT_POSITIVE_DEFINITE',
      /diagonal/,
    );
    expectError(
      attempt([
        [1, 0.5],
        [0, 1],
      ]),
      'ERR_INVALID_ARGUMENT',
      /symmetric/,
    );
    expectError(attempt([[1]]), 'ERR_SHAPE', /errorCovariance/);
  });
});

describeBackends('ridge', () => {
  it.each([1e-60, 1e-12, 0.3, 1e20])('of %d is exact at every shape and rank', (ridge) => {
    for (const A of [
      randomRows(8, 4, 1),
      lowRank(8, 4, 2, 1),
      randomRows(3, 6, 1),
      lowRank(4, 6, 2, 1),
    ]) {
      expect(expectExact(A, normals(A.length, 3), { ridge }).rank).toBe(A[0].length);
    }
  });

  it('is refined even when the first x is right by luck', () => {
    const A = [
      [0.30863083817662945, -1, -1, 0],
      [-0.02433762009773538, 2, 2, 0],
    ];
    const weights = [1.0984667157254475, 6.345067682403249];
    expectExact(A, [A[0][0], A[1][0]], { weights, ridge: 1e-20 }, { tolerance: 2 * U });
  });

  it('has a true bound on graded rows without refinement', () => {
    const A = [
      [-(2 ** -22), 0, -(2 ** -18)],
      [2 ** -22, 2 ** 25, 2 ** 37],
      [2 ** -30, -(2 ** -51), 2 ** 55],
    ];
    const b = [0, 0, 2 ** 64];
    const { x, errorBound } = lstsq(A, b, { ridge: 1e-10, refine: false });
    expect(errorBound).toBeGreaterThan(exactFit(A, b, { ridge: 1e-10 }).error(x));
  });

  it('never stacks an identity under a very wide matrix', () => {
    const n = 100000;
    const fit = lstsq(Matrix.fromColumnMajor(new Float64Array(n).fill(1), 1, n), [n + 3], {
      ridge: 3,
    });
    expect([fit.x.every((entry) => entry === 1), fit.residualNorm]).toEqual([true, 3]);
  });
});

describeBackends('constraints', () => {
  it.each([1, 2, 4])('%d of them hold exactly', (count) => {
    const { A, b } = example();
    const constraints = { C: randomRows(count, 4, 3), d: normals(count, 4) };
    const fit = expectExact(A, b, { constraints });
    expect([fit.rank, fit.degreesOfFreedom]).toEqual([4, m - 4 + count]);
    expect(Matrix.from(constraints.C).multiply(fit.covariance()).norm()).toBeLessThan(1e-14);
  });

  it('may be redundant, at any scale', () => {
    const { A, b } = example();
    const independent = {
      C: [
        [1, 1, 0, 0],
        [0, 0, 1, 0],
      ],
      d: [0.5, 0],
    };
    const C = [
      [1e9, 1e9, 0, 0],
      [0, 0, 0, 0],
      [1, 1, 1, 0],
      [0, 0, 2, 0],
      [0, 0, 1e-30, 0],
    ];
    expectExact(
      A,
      b,
      { constraints: { C, d: [5e8, 0, 0.5, 0, 0] } },
      { reference: { constraints: independent } },
    );
  });

  it('may be redundant only to within rounding', () => {
    const { A, b } = example();
    const C = Matrix.from(randomRows(5, 2, 3))
      .multiply(randomRows(2, 4, 4))
      .toArray();
    const d = apply(C, normals(4, 5));
    expect(distance(apply(C, lstsq(A, b, { constraints: { C, d } }).x), d)).toBeLessThan(1e-14);
  });

  it('are refused when they contradict each other', () => {
    const { A, b } = example();
    for (const constraints of [
      {
        C: [
          [1, 1, 0, 0],
          [2, 2, 0, 0],
        ],
        d: [1, 2.000001],
      },
      { C: [[0, 0, 0, 0]], d: [1e-200] },
      {
        C: [
          [1, 0, 0, 0],
          [1, 0, 0, 0],
          [0, 1, 0, 0],
        ],
        d: [1, 2, 1e10],
      },
    ]) {
      expectError(() => lstsq(A, b, { constraints }), 'ERR_INFEASIBLE', /row \d/);
    }
  });

  it('can settle what the data leave open', () => {
    const A = range(9).map((i) => [1, ...range(3).map((k) => +(i % 3 === k))]);
    const settling = { C: [[0, 1, 1, 1]], d: [0] };
    expect(expectExact(A, normals(9, 1), { constraints: settling }).rank).toBe(4);
    expect(expectExact(A, normals(9, 1), { constraints: { C: [A[0]], d: [3] } }).rank).toBe(3);
  });

  it.each(['minimum-norm', 'basic'])('are never cut by rcond, in a %s solution', (solution) => {
    const A = [
      [1, 0, 0],
      [0, 1e-9, 0],
      [0, 0, 1e-9],
      [1, 0, 0],
    ];
    const fit = lstsq(A, [1, 2, 2, 3], {
      rcond: 1e-6,
      solution,
      constraints: { C: [[0, 1, 0]], d: [5] },
    });
    expect(fit.rank).toBe(2);
    expect(distance(fit.x, [2, 5, 0])).toBeLessThan(1e-15);
  });

  it('take one d for all right-hand sides, or one for each', () => {
    const [A, B, C] = [randomRows(m, 4, 1), randomRows(m, 2, 2), [[1, 1, 1, 1]]];
    const sums = (d) =>
      Matrix.from(C)
        .multiply(lstsq(A, B, { constraints: { C, d } }).x)
        .toArray()[0];
    expect(distance(sums([5]), [5, 5])).toBeLessThan(1e-15);
    expect(distance(sums([[5, 7]]), [5, 7])).toBeLessThan(1e-15);
  });
});

describeBackends('forms combined', () => {
  it('are exact by every method, and bounded without refinement', () => {
    const choices = fc.record({
      method: fc.constantFrom('auto', ...METHODS),
      errors: fc.constantFrom('even', 'weighted', 'correlated'),
      ridge: fc.constantFrom(0, 0.1),
      count: fc.nat(2),
      seed: fc.nat(1e6),
    });
    fc.assert(
      fc.property(choices, ({ method, errors, ridge, count, seed }) => {
        const [A, b] = [randomRows(8, 4, seed), normals(8, seed + 1)];
        const options = {
          method,
          ridge,
          weights: errors === 'weighted' ? normals(8, seed + 2).map(Math.exp) : undefined,
          errorCovariance: errors === 'correlated' ? autoregressive(8, 0.6) : undefined,
          constraints: { C: randomRows(count, 4, seed + 3), d: normals(count, seed + 4) },
        };
        expectExact(A, b, options);
        const rough = lstsq(A, b, { ...options, refine: false });
        expect(exactFit(A, b, options).error(rough.x)).toBeLessThan(
          Math.min(rough.errorBound, 1e-12),
        );
      }),
      { seed: 1, numRuns: 80 },
    );
  });

  it('give the shortest solution at low rank', () => {
    const [A, b] = [lowRank(8, 5, 2, 1), normals(8, 3)];
    const constraints = { C: [[1, 2, 3, 4, 50]], d: [2] };
    expect(expectExact(A, b, { constraints, errorCovariance: autoregressive(8, 0.5) }).rank).toBe(
      3,
    );
    expect(expectExact(A, b, { constraints, weights: range(8).map((i) => 1e7 ** i) }).rank).toBe(3);
  });

  it.each(METHODS)('leave %s accurate under weights of ratio 1e30', (method) => {
    const { A, b } = example();
    const weights = range(m).map((i) => (i % 5 === 3 ? 1e30 : 1));
    const fit = lstsq(A, b, { method, weights });
    expect(exactFit(A, b, { weights }).error(fit.x)).toBeLessThan(Math.min(fit.errorBound, 1e-14));
  });
});
