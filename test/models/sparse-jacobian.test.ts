import { expect, test, vi } from 'vitest';
import * as analysis from '../../src/factor/sparse/analysis';
import { lstsqNonlinear } from '../../src/index';
import { preferringSparse } from '../solve/sparse-fits';
import { expectError } from '../support/errors';
import { describeSparse, relativeDistance, toSparse } from '../support/sparse';

/** Distances between neighbours in a square of points, each measured twice; `held` coordinates are observed. */
function trilateration(side, held) {
  const truth = Float64Array.from(
    { length: 2 * side * side },
    (_, k) => (k % 2 ? (k >> 1) % side : Math.floor(k / 2 / side)) + Math.sin(k) / 9,
  );
  const pairs = [];
  for (let p = 0; p < side * side; p++) {
    for (const [down, across] of [
      [0, 1],
      [1, 0],
      [1, 1],
      [1, -1],
    ]) {
      const [row, col] = [Math.floor(p / side) + down, (p % side) + across];
      if (row < side && col >= 0 && col < side) pairs.push([2 * p, 2 * (row * side + col)]);
    }
  }
  const offset = (x, [p, q]) => [x[p] - x[q], x[p + 1] - x[q + 1]];
  const measured = pairs.map(
    (pair, i) => Math.hypot(...offset(truth, pair)) + Math.sin(i * i) / 100,
  );
  const residuals = (x, out) => {
    pairs.forEach((pair, i) => (out[i] = Math.hypot(...offset(x, pair)) - measured[i]));
    held.forEach((j, k) => (out[pairs.length + k] = x[j] - truth[j]));
  };
  const jacobian = (x) => {
    const rows = pairs.map(([p, q]) => {
      const [a, b] = offset(x, [p, q]).map((part, _, both) => part / Math.hypot(...both));
      return [
        [p, a],
        [p + 1, b],
        [q, -a],
        [q + 1, -b],
      ];
    });
    return toSparse([...rows, ...held.map((j) => [[j, 1]])], x.length);
  };
  const start = truth.map((value, k) => value + Math.cos(k * k) / 4);
  return { truth, start, residuals, options: { rows: pairs.length + held.length, jacobian } };
}

function bothWays({ start, residuals, options }, more = {}) {
  const dense = lstsqNonlinear(residuals, start, {
    ...options,
    ...more,
    jacobian: (x) => options.jacobian(x).toDense(),
  });
  const sparse = preferringSparse(() => lstsqNonlinear(residuals, start, { ...options, ...more }));
  expect([sparse.reason, sparse.rank, sparse.active]).toEqual([
    dense.reason,
    dense.rank,
    dense.active,
  ]);
  expect(sparse.residualNorm / dense.residualNorm).toBeCloseTo(1, 10);
  const [found, expected] = [sparse, dense].map((fit) => Array.from(fit.standardErrors()));
  expect(found).toEqual(
    expected.map((error) => (Number.isFinite(error) ? expect.closeTo(error, 8) : error)),
  );
  return { sparse, dense };
}

describeSparse('lstsqNonlinear with a sparse Jacobian', () => {
  test('finds the fit of the dense one, with weights and bounds', () => {
    const problem = trilateration(5, [0, 1, 48]);
    const weights = Array.from({ length: problem.options.rows }, (_, i) =>
      i === 9 ? 0 : 1 + (i % 3),
    );
    const lower = problem.truth.map((value, j) =>
      j === 20 ? value + 0.05 : j === 31 ? value : -Infinity,
    );
    const upper = problem.truth.map((value, j) => (j === 31 ? value : Infinity));
    for (const options of [{}, { weights, bounds: { lower, upper } }]) {
      const { sparse, dense } = bothWays(problem, options);
      expect(sparse.converged).toBe(true);
      expect(relativeDistance(sparse.x, dense.x)).toBeLessThan(1e-9);
    }
  });

  test('says which unknowns a network that can turn leaves open', () => {
    const { sparse } = bothWays(trilateration(4, [0, 1]));
    expect([sparse.reason, sparse.standardErrors().filter(Number.isFinite).length]).toEqual([
      'undetermined',
      2,
    ]);
  });
});

test('a pattern is analysed once for the steps, and once for the statistics', () => {
  const { start, residuals, options } = trilateration(12, [0, 1, 286]);
  const analyze = vi.spyOn(analysis, 'analyze');
  expect(lstsqNonlinear(residuals, start, options).iterations).toBeGreaterThan(3);
  expect(analyze).toHaveBeenCalledTimes(2);
  analyze.mockRestore();
});

test('a sparse Jacobian of the wrong shape is refused', () => {
  const { start, residuals, options } = trilateration(3, []);
  const jacobian = () => toSparse([[]], start.length);
  expectError(
    () => lstsqNonlinear(residuals, start, { ...options, jacobian }),
    'ERR_SHAPE',
    /is 1×18/,
  );
});
