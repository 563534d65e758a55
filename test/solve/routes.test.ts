import { expect, it } from 'vitest';
import { Fit, LeastSquares, lstsq, Matrix } from '../../src/index';
import { readEquations, readProblem } from '../../src/solve/options';
import { fitState } from '../../src/solve/result/state';
import { COPYING_ROUTES, densified, IN_PLACE_ROUTES } from '../../src/solve/routes/index';
import { isDeclined } from '../../src/solve/routes/route';
import { bandedProblem } from '../streaming/support';
import { describeBackends } from '../support/backends';
import { table } from '../support/tables';
import { autoregressive, distance, lowRank, METHODS, normals, randomRows } from './problems';

/** The fit by each route that accepts the problem, by name. */
function byEveryRoute(A, b, options) {
  const given = readProblem(...readEquations(A, b), options);
  const attempts = [
    ...IN_PLACE_ROUTES.map((route) => [route.name, route.attempt(given, options)]),
    ...COPYING_ROUTES.map((route) => [route.name, route.attempt(densified(given), options)]),
  ];
  const fits = attempts.filter(([, result]) => !isDeclined(result));
  return Object.fromEntries(
    fits.map(([name, solution]) => [name, Fit.adopt(fitState(solution, 'float64', true))]),
  );
}

function expectNear(actual, expected, tolerance, label, scale = Math.hypot(...expected)) {
  expect(actual.length, label).toBe(expected.length);
  const difference = Math.hypot(...Array.from(expected, (value, i) => actual[i] - value));
  expect(difference, label).toBeLessThanOrEqual(tolerance * scale);
}

/** Every field but `method`. A fit from a triangle has no residual, and is not refined. */
function expectSameFit(fit, other, { A, b }, label, { inX = 1e-15, inCond = 1e-9 } = {}) {
  const exactly = (f) => [f.rank, f.degreesOfFreedom, f.estimable];
  expect(exactly(fit), label).toEqual(exactly(other));
  const warned = (f) =>
    f.warnings.flatMap(({ code, columns }) => (columns.length ? [code, columns] : []));
  expect(warned(fit), label).toEqual(warned(other));
  expect(distance(fit.x, other.x), label).toBeLessThanOrEqual(fit.errorBound + other.errorBound);
  expectNear(fit.x, other.x, inX, `${label}: x`);

  const size = Math.hypot(...b);
  if (fit.residual.length > 0)
    expectNear(fit.residual, other.residual, 1e-14, `${label}: residual`, size);
  expectNear(
    [fit.residualNorm, ...fit.residualNorms],
    [other.residualNorm, ...other.residualNorms],
    1e-13,
    label,
    size,
  );
  expectNear(fit.predict(A), other.predict(A), 1e-12, `${label}: predict`);
  expectNear(fit.multipliers, other.multipliers, 1e-10, `${label}: multipliers`);
  expect(Math.abs(fit.cond / other.cond - 1), `${label}: cond`).toBeLessThan(inCond);
  if (fit.degreesOfFreedom === 0) return;
  expectNear(fit.standardErrors(), other.standardErrors(), 1e-9, `${label}: standard errors`);
  const [left, right] = [fit, other].map((f) => f.covariance());
  expect(left.subtract(right).norm(), `${label}: covariance`).toBeLessThan(1e-9 * right.norm());
}

const tall = table({ features: ['intercept', 'year', 'money'], rows: 30 });
const long = table({ features: ['intercept', 'year', 'powers'], rows: 4200 });
const trap = table({ features: ['intercept', 'dummies', 'totals'], rows: 30 });
const flat = { A: randomRows(3, 14, 1), b: normals(3, 2), weights: [1, 30, 0.2] };
const twice = { A: lowRank(3, 14, 2, 1), b: normals(3, 2) };
const sparing = ({ A }, ridge) => A[0].map((_, j) => (j === 0 ? 0 : ridge * j));
const summing = ({ A }) => ({ C: [A[0].map(() => 1), A[0].map((_, j) => j % 2)], d: [1, 2] });

const CASES = [
  ['a table', tall, {}, 'gram, dense, deficient'],
  ['weights', tall, { weights: tall.weights }, 'gram, dense, deficient'],
  ['a ridge that spares the intercept', tall, { ridge: sparing(tall, 5) }, 'gram, dense, deficient'],
  ['a dummy trap with a ridge', trap, { ridge: sparing(trap, 1e6) }, 'gram, dense, deficient'],
  ['constraints on many rows', long, { constraints: { C: long.A.slice(0, 2), d: [1, 2] }, weights: long.weights }, 'gram, dense, deficient'],
  ['correlated errors', tall, { errorCovariance: autoregressive(30, 0.5) }, 'dense, deficient'],
  ['a wide system', flat, {}, 'wide, deficient'],
  ['a wide system with weights', flat, { weights: flat.weights }, 'wide, deficient'],
  ['a wide ridge', flat, { ridge: 0.3, weights: flat.weights }, 'wide, row space, dense, deficient'],
  ['a wide ridge that spares a column', flat, { ridge: sparing(flat, 0.1) }, 'wide, row space, dense, deficient'],
  ['a wide ridge on dependent rows', twice, { ridge: 1e-3 }, 'wide, row space, dense, deficient'],
]; // prettier-ignore

describeBackends('every route that accepts a problem', () => {
  it.each(CASES)('agrees on %s', (_, problem, options, names) => {
    const fits = byEveryRoute(problem.A, problem.b, options);
    expect(Object.keys(fits).join(', ')).toBe(names);
    const chosen = lstsq(problem.A, problem.b, options);
    for (const [name, fit] of Object.entries(fits)) {
      expect(fit.errorBound, name).toBeLessThan(1e-14);
      expectSameFit(fit, chosen, problem, name);
    }
  });

  it.each(METHODS)('agrees with the method %s', (method) => {
    const problem = table({ features: ['intercept', 'powers'], rows: 20 });
    const options = { weights: problem.weights, constraints: summing(problem) };
    const [fit, chosen] = [{ ...options, method }, options].map((given) =>
      lstsq(problem.A, problem.b, given),
    );
    expectSameFit(fit, chosen, problem, method);
  });

  it('agrees with an accumulator, dense or banded', () => {
    const banded = bandedProblem(400, 131, 3);
    const gap = { ...banded, A: banded.A.map((row) => row.with(60, 0)) };
    for (const [problem, bandwidth, options] of [
      [trap, undefined, {}],
      [tall, undefined, { ridge: sparing(tall, 5), constraints: summing(tall) }],
      [gap, 3, {}],
      [banded, 3, { ridge: sparing(banded, 0.01), constraints: summing(banded) }],
    ]) {
      const { A, b } = problem;
      const fit = new LeastSquares(A[0].length, { bandwidth }).add(A, b).solve(options);
      // The cond of a band is an estimate.
      const tolerances = { inX: 1e-11, inCond: bandwidth ? 0.1 : 1e-9 };
      expectSameFit(fit, lstsq(Matrix.from(A), b, options), problem, `${bandwidth}`, tolerances);
    }
  });

  it('agrees with an rcond that cuts only what is dependent', () => {
    // A tiny further row raises the default rank, and moves the rest by its square.
    const problem = { A: [...lowRank(9, 5, 3, 1), [0, 0, 0, 0, 0]], b: [...normals(9, 2), 0] };
    const nearly = problem.A.with(9, [4e-12, 0, 0, 0, 0]);
    const fits = byEveryRoute(nearly, problem.b, { rcond: 1e-9 });
    expectSameFit(fits.truncated, lstsq(problem.A, problem.b), problem, 'rcond');
  });
});
