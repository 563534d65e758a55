/** Fits by the sparse route at any size, and their comparison with the dense routes and the exact fit. */
import fc from 'fast-check';
import { expect } from 'vitest';
import { Fit, lstsq } from '../../src/index';
import { SPARSE_ROUTE } from '../../src/kernels/tuning';
import {
  drawing,
  randomRows,
  relativeDistance,
  scatteredVector,
  toSparse,
  withCombination,
} from '../support/sparse';
import { exactFit, VANISHING } from './exact';

export const U = 2 ** -53;

/** Runs `action` as if the sparse route were always the quicker. */
export function preferringSparse(action) {
  const { perCall } = SPARSE_ROUTE;
  SPARSE_ROUTE.perCall = -Infinity;
  try {
    return action();
  } finally {
    SPARSE_ROUTE.perCall = perCall;
  }
}

export function isSparseFit(fit) {
  const { root, wide } = Fit.stateOf(fit);
  return (root ?? wide.adjointRoot)?.embedding !== undefined;
}

export function sparseFit(S, b, options?) {
  const fit = preferringSparse(() => lstsq(S, b, options));
  expect(isSparseFit(fit), 'the sparse route answers').toBe(true);
  return fit;
}

const involved = ({ warnings }) =>
  warnings.map(({ code }) => code).filter((code, k, all) => all.indexOf(code) === k);

/** All that a fit reports is what the dense routes report. */
export function expectAsDense(fit, S, b, options?) {
  const dense = lstsq(S.toDense(), b, options);
  expect([fit.rank, fit.degreesOfFreedom]).toEqual([dense.rank, dense.degreesOfFreedom]);
  expect(relativeDistance(fit.x, dense.x)).toBeLessThanOrEqual(fit.errorBound + dense.errorBound);
  if (dense.errorBound < 4 * U) expect(fit.errorBound).toBeLessThan(40 * U);
  expect([...fit.estimable]).toEqual([...dense.estimable]);
  expect(involved(fit)).toEqual(involved(dense));
  if (fit.degreesOfFreedom === 0 || dense.residualNorm < 1e-10) return;
  expect(relativeDistance(fit.residual, dense.residual)).toBeLessThan(1e-13);
  expect(fit.residualNorm / dense.residualNorm).toBeCloseTo(1, 12);
  const errors = dense.standardErrors();
  if (errors.some?.((error) => error > 1e-8) ?? true) {
    expect(relativeDistance(fit.standardErrors(), errors)).toBeLessThan(1e-9);
  }
}

/** Small integer problems with exact dependences, units, weights, a ridge and constraints. */
export const randomFits = fc
  .record({
    m: fc.integer({ min: 1, max: 26 }),
    n: fc.integer({ min: 1, max: 10 }),
    perRow: fc.integer({ min: 2, max: 5 }),
    extra: fc.nat(2),
    seed: fc.nat(),
    form: fc.subarray(['units', 'weights', 'masked', 'ridge', 'spared', 'constraints']),
  })
  .map(({ m, n, perRow, extra, seed, form }) => {
    const draw = drawing(seed);
    let rows = [...randomRows(m, n, perRow, seed), [[0, 1]]];
    for (let j = n; j < n + extra; j++) rows = withCombination(rows, j, [[draw(n), 3], [draw(n), -1]]); // prettier-ignore
    const list = (length, entry) => Array.from({ length }, entry);
    const units = list(n + extra, () => (form.includes('units') ? 2 ** (draw(21) - 10) : 1));
    const S = toSparse(
      rows.map((row) => row.map(([j, value]) => [j, value * units[j]])),
      units.length,
    );
    const options = {};
    if (form.includes('weights')) options.weights = list(m + 1, () => (1 + draw(50)) / 7);
    if (form.includes('masked'))
      options.weights = list(m + 1, (_, i) => (i === m || draw(4) ? 0.3 : 0));
    if (form.includes('ridge')) options.ridge = 0.1;
    if (form.includes('spared')) options.ridge = units.map((_, j) => (j % 2) / 10);
    if (form.includes('constraints'))
      options.constraints = { C: [units.map((unit, j) => unit * (j ? draw(3) - 1 : 1))], d: [2] };
    return { S, b: scatteredVector(m + 1), options };
  });

/** Returns whether the sparse route answered. */
export function expectRightFit({ S, b, options }) {
  const fit = preferringSparse(() => lstsq(S, b, options));
  if (!isSparseFit(fit)) return false;
  expectAsDense(fit, S, b, options);
  if (!Array.isArray(options.ridge)) {
    const exact = exactFit(S.toDense().toArray(), b, { ridge: VANISHING, ...options });
    expect(exact.error(fit.x)).toBeLessThanOrEqual(fit.errorBound);
  }
  return true;
}
