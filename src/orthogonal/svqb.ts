/** Orthonormalization by the eigenvectors of the Gram matrix (Stathopoulos and Wu 2002). */
import { equilibrated, gramNorms } from '../factor/cholesky-qr';
import { permuteColumns, pivotsFirst } from '../factor/pivoting/blocks';
import { decomposeSingular } from '../factor/svd/svd';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import {
  clone,
  identity,
  product,
  scaleColumns,
  scaleRows,
  selectRows,
} from '../kernels/operations';
import { BUFFERED_ROWS } from '../kernels/tuning';
import { adjoint, block, column, columnRange, realAt, rowRange, type View } from '../kernels/view';
import { loop } from './blocks';
import { overlaps } from './cholesky';
import type { Step } from './step';

/** The paper's "κ = O(1)". */
const WELL_CONDITIONED = 2;

/** Each pass takes about 1/√u off κ, so these reach far beyond the range of rounding noise. */
export const MOST_PASSES = 24;

/** W ← WM, through a buffer that stays in cache. */
function multiplyInPlace(W: View, M: View): void {
  const buffer = allocate(Math.min(W.rows, BUFFERED_ROWS), W.cols, W.dtype);
  for (let first = 0; first < W.rows; first += BUFFERED_ROWS) {
    const rows = rowRange(W, first, Math.min(BUFFERED_ROWS, W.rows - first));
    const result = rowRange(buffer, 0, rows.rows);
    kernels().multiply(result, rows, M, 1, 0);
    kernels().copy(rows, result, 'all');
  }
}

/**
 * Algorithm 3.1 on the first `count` columns: W ← WD⁻¹UΛ^(−½). Returns the falling singular values
 * that they had at unit length, none below √(2u) of the first.
 */
function orthonormalizeLeading(step: Step, count: number): Float64Array {
  const gram = block(step.measureBlock().gram, 0, 0, count, count);
  const lengths = gramNorms(gram);
  if (lengths.includes(0)) throw step.breakdown(lengths.indexOf(0));

  // A Hermitian matrix has its eigenvectors as singular vectors, on the left times their sign.
  const { U, s, V } = decomposeSingular(equilibrated(gram, lengths));
  const roots = s.map((value) => Math.sqrt(Math.max(value, 2 * step.unitRoundoff * s[0])));
  if (step.context.innerProduct !== undefined) {
    // Below 1/8 of the largest, κ > 2 means another pass, whose Gram matrix shows it on the diagonal.
    const isNegative = (value: number, j: number) =>
      value > s[0] / 8 && realAt(product(adjoint(column(U, j)), column(V, j)), 0) < 0.5;
    if (s.some(isNegative)) throw step.context.indefinite();
  }

  const inverse = clone(V);
  scaleRows(inverse, inverse, lengths, 'divide');
  scaleColumns(inverse, inverse, roots, 'divide');
  multiplyInPlace(columnRange(step.block(), 0, count), inverse);

  const N = identity(step.Q.cols, step.Q.cols, step.Q.dtype);
  const leading = block(N, 0, 0, count, count);
  kernels().copy(leading, adjoint(V), 'all');
  scaleRows(leading, leading, roots);
  scaleColumns(leading, leading, lengths);
  step.record(undefined, N);
  return roots;
}

/** One pass on all of W. Returns the κ that W had with unit columns, up to 1/√(2u). */
export function svqbPass(step: Step): number {
  const roots = orthonormalizeLeading(step, step.Q.cols);
  return roots[0] / roots[roots.length - 1];
}

/** Algorithm 6.1, iGS-SVQB, which with no V is iterated SVQB. */
export function svqb(step: Step): void {
  // The paper's tests: an overlap below √u harms Q only by its square, a column that keeps 1/√2 of
  // its length needs no second projection, and one pass mends κ below 1/√u. Each has a margin here.
  const root = Math.sqrt(step.unitRoundoff);
  let last = Infinity;
  for (let passes = 0; passes < MOST_PASSES;) {
    const measure = step.measure();
    const overlap = overlaps(measure).reduce((a, b) => Math.max(a, b));
    step.subtract(measure.along);
    if (overlap < root / 4 && last <= WELL_CONDITIONED) return;

    last = svqbPass(step);
    if (overlap <= Math.SQRT1_2 && last <= WELL_CONDITIONED) return;
    while (++passes < MOST_PASSES && last * root > 0.5) last = svqbPass(step);
  }
  throw step.breakdown();
}

/**
 * SVQB that exempts finished vectors from later rounds, as section 7 outlines. The good columns, which
 * a projection leaves 1/√2 of their length, are orthonormalized alone. Their directions of large
 * singular value are then finished, and join V.
 */
export function lockingSvqb(step: Step, rounds = MOST_PASSES): void {
  if (rounds === 0) return svqb(step);
  const { cols: n, dtype } = step.Q;
  const measure = step.measure();
  const shares = overlaps(measure);
  step.subtract(measure.along);
  const good = Int32Array.from(shares.keys()).filter((j) => shares[j] <= Math.SQRT1_2);
  if (good.length === 0) {
    svqbPass(step);
    return lockingSvqb(step, rounds - 1);
  }

  if (good.length < n) {
    const order = pivotsFirst(good, n);
    permuteColumns(step.block(), order);
    step.record(undefined, selectRows(identity(n, n, dtype), order));
  }
  const roots = orthonormalizeLeading(step, good.length);
  const locked = roots.filter((root) => WELL_CONDITIONED * root >= roots[0]).length;
  if (locked === n) return;
  loop(step, ({ run }) => run(locked, n - locked, (rest) => lockingSvqb(rest, rounds - 1)));
}
