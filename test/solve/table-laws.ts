/** What must hold of every solver on a table, for the quick properties and for the long sweep. */
import { expect } from 'vitest';
import { LeastSquares, lstsq, Matrix, pinv, qr, rank, stepwise } from '../../src/index';
import { Random } from '../../src/kernels/random';
import { table } from '../support/tables';
import { exactFit, exactRank, VANISHING } from './exact';
import { apply, range, U } from './problems';

/** The rank and the x of each call that gives both. */
export const SOLVERS = {
  lstsq: (A, b) => lstsq(A, b),
  basic: (A, b) => lstsq(A, b, { solution: 'basic' }),
  svd: (A, b) => lstsq(A, b, { method: 'svd' }),
  accumulator: (A, b) => new LeastSquares(Matrix.from(A).cols).add(A, b).solve(),
  qr: (A, b, f = qr(A)) => ({ rank: f.rank, x: f.solve(b) }),
  pinv: (A, b) => ({ rank: rank(A), x: pinv(A).multiply(b) }),
};

const gap = (x, y) => Math.hypot(...y.map((value, i) => x[i] - value));

function shuffled(length, random) {
  const keys = range(length).map(() => random.bits());
  const order = range(length).sort((i, j) => keys[i] - keys[j]);
  return (list) => order.map((i) => list[i]);
}

/** The table of a recipe; for one seed in five, with too few rows. */
function tableOf(recipe) {
  const whole = table(recipe);
  const rows = recipe.seed % 5 ? Infinity : Math.max(1, whole.A[0].length - 1);
  const [A, b, weights] = [whole.A, whole.b, whole.weights].map((list) => list.slice(0, rows));
  return { A, b, weights };
}

export function expectExactOnTable(recipe) {
  const { A, b, weights } = tableOf(recipe);
  const n = A[0].length;
  const whole = exactRank(A);
  const ridge = A[0].map((_, j) => j % 2);
  const forms = [{}, { weights }, { ridge }];
  if (A[0].some(Boolean)) forms.push({ constraints: { C: [A[0]], d: [1] } });
  for (const options of forms) {
    const fit = lstsq(A, b, options);
    const label = Object.keys(options).join();
    if (!options.ridge) expect(fit.rank, label).toBe(whole);
    const shortest = range(n).map((j) => options.ridge?.[j] || VANISHING);
    const error = exactFit(A, b, fit.rank < n ? { ...options, ridge: shortest } : options).error(
      fit.x,
    );
    if (fit.warnings.some(({ message }) => /x is a basic one/.test(message))) continue;
    expect(error || 0, label).toBeLessThanOrEqual(Math.min(4 * U, fit.errorBound));
    expect(fit.errorBound, label).toBeLessThan(1e-11);
  }

  const estimable = range(n).map((j) => +(exactRank(A.map((row) => row.with(j, 0))) < whole));
  for (const name of ['lstsq', 'basic', 'accumulator']) {
    expect(Array.from(SOLVERS[name](A, b).estimable), name).toEqual(estimable);
  }
  const { order, history, residualNorm } = stepwise(A, b);
  expect(exactRank(A.map((row) => Array.from(order, (j) => row[j])))).toBe(order.length);
  const size = Math.hypot(...b);
  expect(Math.abs(history.at(-1) - residualNorm)).toBeLessThan(1e-8 * size);
  expect(Math.abs(lstsq(A, b).residualNorm - residualNorm)).toBeLessThan(1e-8 * size);
}

/** Repeating rows, reordering rows or columns and changing units leave the rank and the fitted values. */
export function expectLawsOnTable(recipe) {
  const { A, b } = tableOf(recipe);
  const random = new Random(recipe.seed);
  const [byRows, byColumns] = [A.length, A[0].length].map((length) => shuffled(length, random));
  const units = A[0].map(() => 2 ** ((random.bits() % 81) - 40));
  const repeat = (list) => range(9).flatMap(() => list);
  const inUnits = A.map((row) => row.map((a, j) => a * units[j]));
  // The rows to fit, their right-hand side, and the original rows in the same unknowns.
  const changes = {
    none: [A, b, A],
    'repeated rows': [repeat(A), repeat(b), A],
    'reordered rows': [byRows(A), byRows(b), A],
    'reordered columns': [A.map(byColumns), b, A.map(byColumns)],
    'other units': [inUnits, b, inUnits],
  };
  const { residual } = lstsq(A, b, { solution: 'basic' });
  const fitted = b.map((value, i) => value - residual[i]);
  const whole = exactRank(A);
  for (const [change, [rows, y, original]] of Object.entries(changes)) {
    for (const [name, solve] of Object.entries(SOLVERS)) {
      const fit = solve(rows, y);
      const label = `${name}, ${change}`;
      expect(fit.rank, label).toBe(whole);
      expect(gap(apply(original, fit.x), fitted), label).toBeLessThan(1e-7 * Math.hypot(...b));
    }
  }
}
