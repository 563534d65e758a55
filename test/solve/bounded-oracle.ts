/** Two judges of a bounded fit: the conditions for a minimum, and all 3ⁿ active sets. */
import fc from 'fast-check';
import { expect } from 'vitest';
import { lstsq } from '../../src/index';
import { Random } from '../../src/kernels/random';
import { INDEPENDENT_FEATURES, table } from '../support/tables';
import { exactFit, exactRank } from './exact';
import { apply, autoregressive, conditioned, range, U } from './problems';

export function expectOptimal(A, b, options) {
  const { x, active, multipliers, warnings } = lstsq(A, b, options);
  expect(warnings.map(({ message }) => message).join()).not.toMatch(/conditions for a minimum/);
  const { lower = -Infinity, upper = Infinity } = options.bounds;
  const r = apply(A, x).map((value, i) => b[i] - value);
  const size =
    Math.hypot(...b) +
    Math.hypot(
      ...apply(
        A.map((row) => row.map(Math.abs)),
        x.map(Math.abs),
      ),
    );
  x.forEach((value, j) => {
    expect(value >= lower && value <= upper).toBe(true);
    expect(active[j]).toBe(value === lower ? -1 : +(value === upper));
    const a = A.map((row) => row[j]);
    const w = apply([a], r)[0] - (multipliers[0] ?? 0) * (options.constraints?.C[0][j] ?? 0);
    expect(active[j] ? -active[j] * w : Math.abs(w)).toBeLessThan(1e-13 * size * Math.hypot(...a));
  });
  if (options.constraints)
    expect(apply(options.constraints.C, x)[0]).toBeCloseTo(options.constraints.d[0], 14);
}

export const boundedCases = fc.record({
  seed: fc.nat(1e6),
  kind: fc.constantFrom('table', 'table', 1, 1e6, 1e11),
  form: fc.constantFrom('plain', 'weights', 'stiff', 'ridge', 'sum', 'correlated'),
});

function problemOf({ seed, kind, form }) {
  const random = new Random(seed);
  const features = INDEPENDENT_FEATURES.filter(
    (name) => name !== 'powers' && random.bits() % 4,
  ).slice(0, 3);
  const given =
    kind === 'table'
      ? table({ features: features.length ? features : ['year'], rows: 9, seed })
      : conditioned(9, 4, kind, (seed % 3) ** 9 / 512, seed);
  const units = given.A[0].map(() => 2 ** ((random.bits() % 61) - 30));
  const A = given.A.map((row) => row.map((a, j) => a * units[j]));
  const { b } = given;
  const options = {
    plain: {},
    weights: { weights: range(9).map((i) => 1 + i / 3) },
    stiff: { weights: range(9).map((i) => (i === seed % 9 ? 1e40 : 1)) },
    ridge: { ridge: units.map((unit, j) => j * 1e-3 * unit ** 2) },
    correlated: { errorCovariance: autoregressive(9, 0.9) },
    sum: {},
  }[form];

  // Each bound is absent, zero, or somewhere near the free solution.
  const { x } = lstsq(A, b);
  const bounds = { lower: [], upper: [] };
  x.forEach((value) => {
    const ends = [0, 1].map(() => [0, value * 2 * random.uniform(), NaN][random.bits() % 3]);
    const [low, high] = ends[0] > ends[1] ? ends.reverse() : ends;
    bounds.lower.push(Number.isNaN(low) ? -Infinity : low + 0);
    bounds.upper.push(Number.isNaN(high) ? Infinity : high + 0);
  });
  if (form === 'sum') {
    const inside = Array.from(x, (value, j) =>
      Math.min(Math.max(value / 2, bounds.lower[j]), bounds.upper[j]),
    );
    const C = [Array.from(x, (value) => 1 / Math.abs(value))];
    // A further unknown with room on both sides keeps the constraint clear of the corners.
    A.forEach((row, i) => row.push(Math.sin(i * i)));
    [C[0], bounds.lower, bounds.upper].forEach((list, k) => list.push([1, -0.3, 0.3][k]));
    options.constraints = { C, d: apply(C, [...inside, 0.1]) };
  }
  return { A, b, options, bounds };
}

/**
 * The minimum is the one face whose exact fit is inside the box while each held unknown, if it alone
 * were freed, would leave it.
 */
function exactMinimum({ A, b, options, bounds }) {
  const n = A[0].length;
  const unit = (j) => range(n).map((k) => +(k === j));
  const boundAt = (side, j) => (side < 0 ? bounds.lower[j] : bounds.upper[j]);
  const known = new Map();
  function fitOn(sides) {
    if (!known.has(sides.join())) {
      const held = range(n).filter((j) => sides[j]);
      const { C = [], d = [] } = options.constraints ?? {};
      const constraints = {
        C: [...C, ...held.map(unit)],
        d: [...d, ...held.map((j) => boundAt(sides[j], j))],
      };
      const isPosed =
        constraints.d.every(Number.isFinite) &&
        (!constraints.C.length || exactRank(constraints.C) === constraints.C.length);
      known.set(sides.join(), isPosed && exactFit(A, b, { ...options, constraints }));
    }
    return known.get(sides.join());
  }
  for (let code = 0; code < 3 ** n; code++) {
    const sides = range(n).map((j) => (Math.floor(code / 3 ** j) % 3) - 1);
    const fit = fitOn(sides);
    if (
      !fit ||
      !fit.x.every((value, j) => sides[j] || (value >= bounds.lower[j] && value <= bounds.upper[j]))
    )
      continue;
    const wouldLeave = (side, j) =>
      !side ||
      bounds.lower[j] === bounds.upper[j] ||
      side * (fitOn(sides.with(j, 0)).x[j] - boundAt(side, j)) >= 0;
    if (sides.every(wouldLeave)) return fit;
  }
  throw new Error('no face is optimal');
}

export function expectExactInBox(recipe) {
  const problem = problemOf(recipe);
  const { A, b, options, bounds } = problem;
  const fit = lstsq(A, b, { ...options, bounds });
  const exact = exactMinimum(problem);
  const error = exact.error(fit.x) || 0;
  expect(error).toBeLessThanOrEqual(Math.min(4 * U, fit.errorBound));
  expect(fit.errorBound).toBeLessThan(1e-9);
  fit.x.forEach((value, j) =>
    expect(value >= bounds.lower[j] && value <= bounds.upper[j]).toBe(true),
  );
}
