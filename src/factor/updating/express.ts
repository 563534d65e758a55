/**
 * New columns in terms of an orthonormal Q, which gains a direction for each while it has room.
 *
 * Projecting x to z = x − Qw hands the errors of Q on to z, times ‖w‖ / ‖z‖. Even a ratio below 1
 * compounds over many updates, so it is not enough to project again only after cancellation.
 */
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { precision } from '../../kernels/dtype';
import { entryNorm, product } from '../../kernels/operations';
import { DEFAULT_SEED, Random } from '../../kernels/random';
import { adjoint, column, columnRange, rowRange, setEntry, type View } from '../../kernels/view';

/** X = [Q Z]·W, where [Q Z] has orthonormal columns and W is upper trapezoidal in the rows of Z. */
export interface Expression {
  readonly Z: View;
  readonly W: View;
}

/** Takes from z its part in the range of `basis`, whose coefficients go to c. */
function projectOut(z: View, basis: View, c: View): void {
  if (basis.cols === 0) return;
  kernels().multiply(c, adjoint(basis), z, 1, 0);
  kernels().multiply(z, basis, c, -1, 1);
}

/**
 * Projects z against Q and Z, adding the coefficients to w, until they are too small to pass on any
 * error. `taken` is the 1-norm of the last ones. Returns ‖z‖, or 0 once that is not above `floor`.
 */
function purify(z: View, Q: View, Z: View, w: View, taken: number, floor: number): number {
  const c = allocate(w.rows, 1, z.dtype);
  for (;;) {
    const norm = entryNorm(z);
    if (!(norm > floor)) return 0;
    if (taken <= norm) return norm;
    projectOut(z, Q, rowRange(c, 0, Q.cols));
    projectOut(z, Z, rowRange(c, Q.cols));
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
  const { unitRoundoff } = precision(dtype);
  const room = Math.min(m - k, X.cols);
  const coefficients = allocate(k + room, 1 + X.cols, dtype);
  const W = columnRange(coefficients, 1);
  kernels().copy(rowRange(W, 0, k), along, 'all');
  if (room === 0) return { Z: allocate(m, 0, dtype), W };

  // The pass that projects X also draws a probe of about unit length from the range of Q. Its
  // product with z estimates the entries of Qᴴz, which would take a pass of their own.
  const weights = Random.forSketch(DEFAULT_SEED).gaussian(k, 1, dtype);
  kernels().add(rowRange(column(coefficients, 0), 0, k), weights, 1 / Math.sqrt(k), 0);
  const probed = allocate(m, 1 + X.cols, dtype);
  const rest = columnRange(probed, 1);
  kernels().copy(rest, X, 'all');
  kernels().multiply(probed, Q, rowRange(coefficients, 0, k), -1, 1);

  for (let l = 0; l < room; l++) {
    const [z, Z, w] = [column(rest, l), columnRange(rest, 0, l), rowRange(column(W, l), 0, k + l)];
    projectOut(z, Z, rowRange(w, k));
    let norm = entryNorm(z);
    const loss = entryNorm(product(adjoint(columnRange(probed, 0, 1 + l)), z), 'max');
    if (!(entryNorm(w) < norm && loss <= 2 * unitRoundoff * norm)) {
      const floor = (unitRoundoff / 2) * entryNorm(column(X, l), 'max');
      norm = purify(z, Q, Z, w, entryNorm(w, 'one'), floor);
    }
    setEntry(W, k + l, l, norm);
    for (let seed = DEFAULT_SEED + k + l; norm === 0; seed++) {
      kernels().copy(z, new Random(seed).gaussian(m, 1, dtype), 'all');
      norm = purify(z, Q, Z, allocate(k + l, 1, dtype), Infinity, unitRoundoff);
    }
    kernels().add(z, z, 1 / norm, 0);
  }
  const Z = columnRange(rest, 0, room);
  kernels().multiply(columnRange(rowRange(W, k), room), adjoint(Z), columnRange(rest, room), 1, 0);
  return { Z, W };
}
