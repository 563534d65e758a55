/**
 * The two passes over A that make and correct (AᴴWA + ridge·I)x = AᴴWb. Neither copies A. Square roots
 * of the weights are rounded into the Gram matrix, which only steers; the gradient sees them as given.
 */
import { allocate, reserve } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import type { DType } from '../kernels/dtype';
import { clone, columnNorms, product, scaleRows } from '../kernels/operations';
import { adjoint, rowRange, vectorView, type View } from '../kernels/view';
import {
  accumulateEntries,
  constant,
  doubledProduct,
  doubledResidual,
  doubledRowProduct,
} from '../kernels/doubled';

/** With weights or a ridge, A and b are float64 or complex128. */
export interface NormalEquations {
  readonly A: View;
  readonly b: View;
  /** The type in which the data came, whose precision decides the rank. */
  readonly dtype: DType;
  readonly weights?: Float64Array;
  /** The square roots of the weights. */
  readonly roots?: Float64Array;
  readonly ridge?: number;
}

/** Weighted rows are formed about this many entries at a time, so that they stay in cache. */
const BLOCK_ENTRIES = 2 ** 16;
const LEAST_BLOCK_ROWS = 512;

/** W^½·B, which is B itself without weights. */
export function weighed({ roots }: NormalEquations, B: View): View {
  if (roots === undefined) return B;
  const scaled = clone(B);
  scaleRows(scaled, scaled, roots);
  return scaled;
}

/** The norm of what is minimized in each column of a residual, without the ridge. */
export function weightedNorms(equations: NormalEquations, residual: View): Float64Array {
  return columnNorms(weighed(equations, residual));
}

/** QᴴQ and [W^½b; 0]ᴴQ, for Q = [W^½A; √ridge·I]·R⁻¹. An absent R is the identity. */
export function gramPass(equations: NormalEquations, R?: View): { gram: View; cross: View } {
  const { A, b, roots, ridge } = equations;
  const { rows: m, cols: n, dtype } = A;
  const empty = () => ({ gram: allocate(n, n, dtype), cross: allocate(b.cols, n, dtype) });
  const { gram, cross } = empty();

  if (roots === undefined) {
    kernels().choleskyPass({ X: A, V: b, R, gram, cross });
  } else {
    const height = Math.min(m, Math.max(LEAST_BLOCK_ROWS, Math.ceil(BLOCK_ENTRIES / n)));
    const [work, part, target] = [reserve(height, n, dtype), empty(), weighed(equations, b)];
    for (let first = 0; first < m; first += height) {
      const count = Math.min(height, m - first);
      const X = rowRange(work, 0, count);
      scaleRows(X, rowRange(A, first, count), roots.subarray(first, first + count));
      kernels().choleskyPass({ X, V: rowRange(target, first, count), R, ...part });
      kernels().add(gram, part.gram, 1, 1);
      kernels().add(cross, part.cross, 1, 1);
    }
  }
  if (ridge) {
    const [X, part] = [reserve(n, n, dtype), reserve(n, n, dtype)];
    kernels().fill(X, 0, Math.sqrt(ridge));
    kernels().choleskyPass({ X, R, gram: part });
    kernels().add(gram, part, 1, 1);
  }
  return { gram, cross };
}

/** Writes b − Ax and AᴴW(b − Ax) − ridge·x, from doubled precision, for x = origin + offset. */
export type GradientPass = (residual: View, gradient: View, offset: View) => void;

/** An absent origin is zero. One near the solution lets x have more digits than its type holds. */
export function gradientPass(equations: NormalEquations, origin?: View): GradientPass {
  const { A, b, weights, ridge } = equations;
  const target = origin
    ? doubledResidual({ high: b }, { high: A }, { high: origin })
    : { high: b, low: undefined };

  if (!weights && !ridge) {
    const remainder = target.low && product(adjoint(A), target.low);
    return (residual, gradient, offset) => {
      kernels().normalResidual(residual, gradient, A, offset, target.high);
      if (remainder) kernels().add(gradient, remainder, 1, 1);
    };
  }

  const W = weights && { high: vectorView(weights) };
  return (residual, gradient, offset) => {
    const r = doubledResidual(target, { high: A }, { high: offset });
    const Wr = W ? doubledRowProduct(W, r) : r;
    const sum = doubledProduct({ high: adjoint(A) }, Wr);
    for (const part of [origin, offset]) {
      if (ridge && part)
        accumulateEntries(sum, constant(-ridge, A.cols, b.cols, b.dtype), { high: part });
    }
    kernels().copy(residual, r.high, 'all');
    kernels().copy(gradient, sum.high, 'all');
  };
}
