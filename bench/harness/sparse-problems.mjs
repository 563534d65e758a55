/** Sparse least-squares problems, made without a list for each entry so that they can be large. */
import { existsSync, readFileSync } from 'node:fs';
import { SparseMatrix } from 'orthant';
import { gaussian } from 'orthant/gallery';
import { parseMatrixMarket } from 'orthant/io';

/** The difference along each edge of a grid, and a last row that fixes the first point. */
function differences(side, dimensions) {
  const cols = side ** dimensions;
  const edges = (dimensions * cols * (side - 1)) / side;
  const indices = new Int32Array(2 * edges + 1);
  for (let point = 0, k = 0; point < cols; point++) {
    for (let step = 1; step < cols; step *= side) {
      if (Math.floor(point / step) % side === side - 1) continue;
      indices[k++] = point;
      indices[k++] = point + step;
    }
  }
  const pointers = Int32Array.from({ length: edges + 2 }, (_, i) =>
    Math.min(2 * i, indices.length),
  );
  const values = Float64Array.from(indices, (_, k) => (k % 2 ? -1 : 1));
  return SparseMatrix.fromCSR(edges + 1, cols, pointers, indices, values);
}

/** A dummy for the worker and one for the firm, which is drawn anew in each row. Its nullity is 1. */
function fixedEffects(rows, workers, firms) {
  const draws = gaussian(rows, 1, { seed: 1 }).column(0);
  const pointers = Int32Array.from({ length: rows + 1 }, (_, i) => 2 * i);
  const indices = Int32Array.from({ length: 2 * rows }, (_, k) =>
    k % 2 ? workers + (Math.floor(Math.abs(draws[k >> 1]) * 2 ** 40) % firms) : (k >> 1) % workers,
  );
  return SparseMatrix.fromCSR(
    rows,
    workers + firms,
    pointers,
    indices,
    new Float64Array(2 * rows).fill(1),
  );
}

/** Nothing where the reference problems are absent. */
function reference(name) {
  const file = new URL(`../../../shared/data/matrices/${name}.mtx`, import.meta.url);
  return existsSync(file) ? parseMatrixMarket(readFileSync(file)) : undefined;
}

export const sparseProblems = {
  illc1033: () => reference('illc1033'),
  well1850: () => reference('well1850'),
  '300×300 grid': () => differences(300, 2),
  '30³ grid': () => differences(30, 3),
  'fixed effects, 4500 + 500': () => fixedEffects(100_000, 4500, 500),
  '1000×1000 grid': () => differences(1000, 2),
};

/** Random, and so with a residual. */
export const rightHandSide = (A) => gaussian(A.rows, 1, { seed: 2 }).column(0);
