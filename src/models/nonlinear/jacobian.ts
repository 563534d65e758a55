/**
 * The Jacobian, factored: all the linear algebra that the iteration and its statistics ask for.
 * J = Q·T, where Q has orthonormal columns and T is whatever is cheap to work with.
 */
import { factorize } from '../../factor/factorize';
import { householderQR } from '../../factor/householder-qr';
import { factorNoise, numericalRank, rankCut } from '../../factor/rank';
import { denseTriangle } from '../../factor/triangular/dense';
import { project } from '../../factor/unitary';
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { columnNorms, entryNorm, pick, product, selectColumns } from '../../kernels/operations';
import { adjoint, realAt, rowRange, setEntry, type View } from '../../kernels/view';
import { type RowSpace, rowSpaceOf } from '../../solve/result/estimable';
import { type Root, rootOfKept } from '../../solve/result/root';

/** What some columns of J determine. The unknowns of the others count as known. */
export interface Information {
  readonly rank: number;
  readonly root: Root;
  /** Absent if they are independent. */
  readonly rowSpace?: RowSpace;
  /** In its place for a sparse J: the unknowns that take part in a dependence. */
  readonly undetermined?: Int32Array;
}

/** [T; diag(damping)] = Q̃·R̃, on some of the columns. Vectors have an entry for every unknown. */
export interface Damped {
  /** The p that minimizes ‖Tp + b‖² + ‖diag(damping)·p‖², with zeros for the other columns. */
  solve(b: View): Float64Array;
  /** ‖R̃⁻ᵀv‖. */
  inverseNorm(v: Float64Array): number;
}

export interface Jacobian {
  /** Of the columns. */
  readonly norms: Float64Array;
  /** Qᵀv, in a new column. */
  reduce(v: View): View;
  /** Tp, in a new column. */
  times(p: Float64Array): View;
  /** Tᵀb, in a new column. */
  adjointTimes(b: View): View;
  /** Every entry of `damping` is positive. */
  damped(columns: Int32Array, damping: Float64Array): Damped;
  /** Column j may be wrong by a vector of norm `errors[j]`. */
  information(columns: Int32Array, errors: Float64Array): Information;
}

/** A copy for the kernels. To pass them a short array of its own, the engine would first have to move it. */
function columnOf(p: Float64Array): View {
  const copy = allocate(p.length, 1, 'float64');
  copy.data.set(p, copy.offset);
  return copy;
}

function damped(T: View, columns: Int32Array, damping: Float64Array): Damped {
  const k = columns.length;
  // The damping goes on top, where a reflector that it dominates takes no digits from b.
  const stacked = allocate(k + T.rows, k, 'float64');
  kernels().copy(rowRange(stacked, k), k === T.cols ? T : selectColumns(T, columns), 'all');
  columns.forEach((j, i) => setEntry(stacked, i, i, damping[j]));
  const { Q, R } = householderQR(stacked);
  return {
    solve(b) {
      const padded = allocate(stacked.rows, 1, 'float64');
      kernels().copy(rowRange(padded, k), b, 'all');
      const z = project(Q, padded, k);
      kernels().solveTriangular(z, R, 'upper');
      const p = new Float64Array(T.cols);
      columns.forEach((j, i) => (p[j] = -realAt(z, i)));
      return p;
    },
    inverseNorm(v) {
      const z = allocate(k, 1, 'float64');
      columns.forEach((j, i) => setEntry(z, i, 0, v[j]));
      kernels().solveTriangular(z, adjoint(R), 'lower');
      return entryNorm(z);
    },
  };
}

function information(
  T: View,
  rows: number,
  columns: Int32Array,
  errors: Float64Array,
): Information {
  const R = columns.length === T.cols ? T : householderQR(selectColumns(T, columns)).R;
  // Rank is cut at `cut` times the scales, so these scales put the cut at the errors.
  const cut = rankCut(R.cols, 'float64', factorNoise(rows, 'float64'));
  const noise = columnNorms(T).map((norm, j) => Math.max(cut * norm, errors[j]));
  const rank = numericalRank(R, {
    scales: pick(noise, columns).map((error) => error / cut),
    noise: cut,
  });
  if (rank === R.cols) return { rank, root: rootOfKept(denseTriangle(R), columns, T.cols) };
  const rowSpace = rowSpaceOf(R, rank, columns, noise);
  return { rank, root: rowSpace.root, rowSpace };
}

/** Overwrites J. Returns nothing if J is not finite. */
export function factorJacobian(J: View): Jacobian | undefined {
  const norms = columnNorms(J);
  if (!norms.every((norm) => Number.isFinite(4 * norm))) return undefined;
  const { Q, R } = factorize(J, { overwrite: true });
  return {
    norms,
    reduce: (v) => project(Q, v, R.rows),
    times: (p) => product(R, columnOf(p)),
    adjointTimes: (b) => product(adjoint(R), b),
    damped: (columns, damping) => damped(R, columns, damping),
    information: (columns, errors) => information(R, J.rows, columns, errors),
  };
}
