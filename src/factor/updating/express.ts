/**
 * New columns in terms of an orthonormal Q, which gains a direction for each while it has room.
 *
 * Projecting x to z = x − Qw hands the errors of Q on to z, times ‖w‖ / ‖z‖. Even a ratio below 1
 * compounds over many updates, so it is not enough to project again only after cancellation. Qᴴz is
 * measured every time, in the pass that forms z.
 */
import { allocate, reserve } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { precision } from '../../kernels/dtype';
import { columnNorms, entryNorm, product } from '../../kernels/operations';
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

/** A projection hands on the errors of Q times ‖c‖ / ‖z‖. At this ratio they die out, by a digit an update. */
const HANDED_ON = 1 / 16;

/** An entry of Qᴴz within this many u of ‖z‖ is no more than rounding z and that product would leave. */
const ORTHOGONAL = 2;

/**
 * Projects z against Q and Z, adding the coefficients to w, until they are too small to hand on any
 * error. Returns ‖z‖, or 0 once that is not above `floor`.
 */
function projectRepeatedly(z: View, Q: View, Z: View, w: View, floor: number): number {
  const c = allocate(w.rows, 1, z.dtype);
  for (;;) {
    projectOut(z, Q, rowRange(c, 0, Q.cols));
    projectOut(z, Z, rowRange(c, Q.cols));
    kernels().add(w, c, 1, 1);
    const norm = entryNorm(z);
    if (!(norm > floor)) return 0;
    if (entryNorm(c) <= HANDED_ON * norm) return norm;
  }
}

/** X − QW, projected again if it is measurably off orthogonal to Q. `excess` is what Qᴴ first found in it. */
function remainder(Q: View, X: View, W: View): { rest: View; excess: View } {
  const [rest, excess] = [reserve(X.rows, X.cols, X.dtype), allocate(Q.cols, X.cols, X.dtype)];
  kernels().choleskyPass({ X, V: Q, S: W, Q: rest, cross: excess });
  const limit = ORTHOGONAL * precision(X.dtype).unitRoundoff;
  const norms = columnNorms(rest);
  if (columnNorms(excess, 'max').some((largest, l) => largest > limit * norms[l])) {
    kernels().multiply(rest, Q, excess, -1, 1);
    kernels().add(W, excess, 1, 1);
  }
  return { rest, excess };
}

/**
 * For X with columns of moderate size; `along` is QᴴX. A column that needs no new direction gets a
 * random one, with a coefficient of zero.
 */
export function express(Q: View, X: View, along = product(adjoint(Q), X)): Expression {
  const { rows: m, cols: k, dtype } = Q;
  const { unitRoundoff } = precision(dtype);
  const room = Math.min(m - k, X.cols);
  const W = allocate(k + room, X.cols, dtype);
  kernels().copy(rowRange(W, 0, k), along, 'all');
  if (room === 0) return { Z: allocate(m, 0, dtype), W };

  const { rest, excess } = remainder(Q, X, rowRange(W, 0, k));
  for (let l = 0; l < room; l++) {
    const [z, Z, w] = [column(rest, l), columnRange(rest, 0, l), rowRange(column(W, l), 0, k + l)];
    projectOut(z, Z, rowRange(w, k));
    const floor = (unitRoundoff / 2) * entryNorm(column(X, l), 'max');
    let norm = entryNorm(z);
    // Z is new, so its errors have had no time to compound: it is enough that they do not grow.
    const isClean =
      norm > floor &&
      entryNorm(column(excess, l)) <= HANDED_ON * norm &&
      entryNorm(rowRange(w, k), 'one') <= norm;
    if (!isClean) norm = projectRepeatedly(z, Q, Z, w, floor);
    setEntry(W, k + l, l, norm);
    for (let seed = DEFAULT_SEED + k + l; norm === 0; seed++) {
      kernels().copy(z, new Random(seed).gaussian(m, 1, dtype), 'all');
      norm = projectRepeatedly(z, Q, Z, allocate(k + l, 1, dtype), unitRoundoff);
    }
    kernels().add(z, z, 1 / norm, 0);
  }
  const Z = columnRange(rest, 0, room);
  kernels().multiply(columnRange(rowRange(W, k), room), adjoint(Z), columnRange(rest, room), 1, 0);
  return { Z, W };
}
