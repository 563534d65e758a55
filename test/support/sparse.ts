/** Sparse problems of the kinds that users bring, as lists of rows of [column, value] pairs. */
import { describe } from 'vitest';
import { Matrix, SparseMatrix } from '../../src/index';
import { Random } from '../../src/kernels/random';
import { describeBackends } from './backends';

const range = (length) => Array.from({ length }, (_, i) => i);

/** As `describeBackends`, but the slow fallback takes its turn in the sweeps, unless it is asked for. */
export function describeSparse(title, body) {
  const hasFallback = process.env.MODE === 'slow' || process.env.ORTHANT_BACKEND === 'js';
  describeBackends(title, (settings) => {
    describe.runIf(hasFallback || settings.backend !== 'js')('by example', () => body(settings));
  });
}

/** `draw(count)` gives an integer below it. */
export function drawing(seed) {
  const random = new Random(seed);
  return (count) => Math.floor(random.uniform() * count);
}

export function toSparse(rows, cols, dtype = 'float64') {
  const i = rows.flatMap((row, index) => row.map(() => index));
  const entries = rows.flat();
  const [j, values] = [entries.map(([j]) => j), entries.map(([, value]) => value)];
  return SparseMatrix.fromTriplets(rows.length, cols, i, j, values, { dtype });
}

/** The difference along each edge of a grid with these sides. With no datum its nullity is 1. */
export function differences(...sides) {
  const rows = [];
  const points = sides.reduce((a, b) => a * b);
  for (let point = 0; point < points; point++) {
    for (let axis = 0, step = 1; axis < sides.length; step *= sides[axis++]) {
      if (Math.floor(point / step) % sides[axis] === sides[axis] - 1) continue;
      rows.push([[point, -1], [point + step, 1]]); // prettier-ignore
    }
  }
  return rows;
}

/** One dummy of each factor in every row. Each factor after the first adds to the nullity. */
export function fixedEffects(count, levels, seed = 1) {
  const draw = drawing(seed);
  return range(count).map((i) => {
    let first = 0;
    return levels.map((size) => [(first += size) - size + (i < size ? i : draw(size)), 1]);
  });
}

/** Small integers, zero among them, so that dependences are exact and the rank can be counted. */
export function randomRows(m, n, perRow, seed, isComplex = false) {
  const draw = drawing(seed);
  const value = () => (isComplex ? { re: draw(7) - 3, im: draw(3) - 1 } : draw(7) - 3);
  return range(m).map(() => range(n && draw(perRow + 1)).map(() => [draw(n), value()]));
}

/** Adds a column that is a combination of the given ones, as [column, coefficient] pairs. */
export function withCombination(rows, column, terms) {
  const coefficients = new Map(terms);
  return rows.map((row) => [
    ...row,
    ...row
      .filter(([j]) => coefficients.has(j))
      .map(([j, value]) => [column, coefficients.get(j) * value]),
  ]);
}

/** A right-hand side that leaves a residual. */
export const scatteredVector = (length) =>
  Float64Array.from({ length }, (_, i) => Math.sin(i * i + 1));

/** ‖x − y‖ / ‖y‖, for vectors or matrices of any dtype. */
export function relativeDistance(x, y) {
  const [X, Y] = [x, y].map((v) =>
    v instanceof Matrix ? v : Matrix.fromColumnMajor(Float64Array.from(v), v.length, 1),
  );
  const distance = X.subtract(Y).norm('frobenius');
  return distance && distance / Y.norm('frobenius');
}
