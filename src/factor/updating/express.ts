/** New columns in terms of an orthonormal Q, which gains a direction for each while it has room. */
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { precision } from '../../kernels/dtype';
import { clone, entryNorm, product } from '../../kernels/operations';
import { DEFAULT_SEED, Random } from '../../kernels/random';
import { adjoint, column, columnRange, rowRange, setEntry, type View } from '../../kernels/view';

/** X = [Q Z]·W, where [Q Z] has orthonormal columns and W is upper trapezoidal in the rows of Z. */
export interface Expression {
  readonly Z: View;
  readonly W: View;
}

/**
 * Takes from z what it still has in the range of [Q Z], and adds the coefficients to w. `taken` is
 * the 1-norm of those of the last projection. Returns ‖z‖, or 0 once that is not above `floor`.
 */
function purify(z: View, Q: View, Z: View, w: View, taken: number, floor: number): number {
  const { unitRoundoff } = precision(z.dtype);
  const c = allocate(w.rows, 1, z.dtype);
  const [alongQ, alongZ] = [rowRange(c, 0, Q.cols), rowRange(c, Q.cols)];
  for (;;) {
    const norm = entryNorm(z);
    if (!(norm > floor)) return 0;
    // Coefficients this small cannot have magnified the errors of Q, as many updates would compound.
    if (taken <= norm) return norm;
    kernels().multiply(alongQ, adjoint(Q), z, 1, 0);
    kernels().multiply(alongZ, adjoint(Z), z, 1, 0);
    if (entryNorm(c, 'max') <= 2 * unitRoundoff * norm) return norm;
    kernels().multiply(z, Q, alongQ, -1, 1);
    kernels().multiply(z, Z, alongZ, -1, 1);
    kernels().add(w, c, 1, 1);
    taken = entryNorm(c, 'one');
  }
}

/**
 * For X with columns of moderate size; `along` is QᴴX. A column that needs no new direction gets a
 * random one, with a coefficient of zero.
 */
export function express(Q: View, X: View, along = product(adjoint(Q), X)): Expression {
  const { rows: m, cols: k, dtype } = Q;
  const room = Math.min(m - k, X.cols);
  const W = allocate(k + room, X.cols, dtype);
  kernels().copy(rowRange(W, 0, k), along, 'all');
  if (room === 0) return { Z: columnRange(X, 0, 0), W };

  const rest = clone(X);
  kernels().multiply(rest, Q, along, -1, 1);
  for (let l = 0; l < room; l++) {
    const [z, Z, w] = [column(rest, l), columnRange(rest, 0, l), rowRange(column(W, l), 0, k + l)];
    if (l > 0) {
      kernels().multiply(rowRange(w, k), adjoint(Z), z, 1, 0);
      kernels().multiply(z, Z, rowRange(w, k), -1, 1);
    }
    const floor = (precision(dtype).unitRoundoff / 2) * entryNorm(column(X, l), 'max');
    let norm = purify(z, Q, Z, w, entryNorm(w, 'one'), floor);
    setEntry(W, k + l, l, norm);
    for (let seed = DEFAULT_SEED + k + l; norm === 0; seed++) {
      kernels().copy(z, new Random(seed).gaussian(m, 1, dtype), 'all');
      norm = purify(z, Q, Z, allocate(k + l, 1, dtype), Infinity, precision(dtype).unitRoundoff);
    }
    kernels().add(z, z, 1 / norm, 0);
  }
  const Z = columnRange(rest, 0, room);
  kernels().multiply(columnRange(rowRange(W, k), room), adjoint(Z), columnRange(rest, room), 1, 0);
  return { Z, W };
}
