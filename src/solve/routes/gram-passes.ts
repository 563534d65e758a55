/**
 * The two passes over A that make and correct (AᴴWA + Λ)x = AᴴWb, where Λ is the ridge. Neither copies
 * A. Square roots of the weights are rounded into the Gram matrix, which only steers; the gradient
 * sees the weights as given.
 */
import { allocate, reserve } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import {
  accumulate,
  type Doubled,
  doubledResidual,
  doubledRowProduct,
  mapParts,
  zeroSum,
} from '../../kernels/doubled';
import type { DType } from '../../kernels/dtype';
import type { PolynomialMatrix } from '../../kernels/kernels';
import { columnNorms, converted, product, scaledRows, scaleRows } from '../../kernels/operations';
import { FEW_COLUMNS, WEIGHTED_BLOCK } from '../../kernels/tuning';
import { adjoint, diagonal, rowRange, vectorView, type View } from '../../kernels/view';
import type { Constraints } from '../problem';

/** A matrix whose rows a kernel makes as it needs them. It goes with no ridge, constraints or `lowB`. */
export type GeneratedRows = PolynomialMatrix & Pick<View, 'rows' | 'cols' | 'dtype'>;

/** With any of the optional fields, A and b are float64 or complex128. */
export interface NormalEquations {
  readonly A: View | GeneratedRows;
  readonly b: View;
  /** What rounding b left, which only the gradient sees. */
  readonly lowB?: View;
  /** The type in which the data came, whose precision decides the rank. */
  readonly dtype: DType;
  readonly weights?: Float64Array;
  /** The square roots of the weights. */
  readonly roots?: Float64Array;
  readonly ridge?: Float64Array;
  readonly constraints?: Constraints;
}

/** W^½·B, which is B itself without weights. */
export function weighed({ roots }: NormalEquations, B: View): View {
  return roots ? scaledRows(B, roots) : B;
}

/** The norm of what is minimized in each column of a residual, without the ridge. */
export function weightedNorms(equations: NormalEquations, residual: View): Float64Array {
  return columnNorms(weighed(equations, residual));
}

/** Overwrites B by B − AX, and returns it. */
export function subtractProduct(B: View, A: View | GeneratedRows, X: View): View {
  if ('points' in A) kernels().polynomialPass(A, { B, X, residual: B });
  else kernels().multiply(B, A, X, -1, 1);
  return B;
}

/** QᴴQ and [W^½b; 0]ᴴQ, for Q = [W^½A; Λ^½]·R⁻¹. An absent R is the identity. */
export function gramPass(equations: NormalEquations, R?: View): { gram: View; cross: View } {
  const { A, b, roots, ridge } = equations;
  const { rows: m, cols: n, dtype } = A;
  const empty = () => ({ gram: allocate(n, n, dtype), cross: allocate(b.cols, n, dtype) });
  const { gram, cross } = empty();

  if ('points' in A) {
    const factors = roots && converted(vectorView(roots), dtype);
    kernels().polynomialPass(A, { B: weighed(equations, b), factors, R, gram, cross });
  } else if (!roots && !R && b.cols > Math.max(n, FEW_COLUMNS)) {
    // A product packs its left factor, which should be the smaller.
    kernels().choleskyPass({ X: A, gram });
    kernels().copy(cross, adjoint(product(adjoint(A), b)), 'all');
  } else if (roots === undefined) {
    kernels().choleskyPass({ X: A, V: b, R, gram, cross });
  } else {
    const { entries, leastRows } = WEIGHTED_BLOCK;
    const height = Math.min(m, Math.max(leastRows, Math.ceil(entries / n)));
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
    const [X, part] = [allocate(n, n, dtype), reserve(n, n, dtype)];
    kernels().copy(diagonal(X), vectorView(ridge.map(Math.sqrt)), 'all');
    kernels().choleskyPass({ X, R, gram: part });
    kernels().add(gram, part, 1, 1);
  }
  return { gram, cross };
}

/** Writes b − Ax and AᴴW(b − Ax) − Λx − Cᴴλ, from doubled precision, for x = origin + offset. */
export type GradientPass = (residual: View, gradient: View, offset: View, lambda?: Doubled) => void;

/** An absent origin is zero. One near the solution lets x have more digits than its type holds. */
export function gradientPass(equations: NormalEquations, origin?: View): GradientPass {
  const { A, b, lowB, weights, ridge, constraints } = equations;
  if ('points' in A) {
    const factors = weights && converted(vectorView(weights), A.dtype);
    return (residual, gradient, X) =>
      kernels().polynomialPass(A, { B: b, factors, origin, X, residual, gradient });
  }

  const given: Doubled = { high: b, low: lowB };
  const target = origin ? doubledResidual(given, { high: A }, { high: origin }) : given;

  // The fused kernel rounds Aᴴ(b − Ax), so it serves only where that is the whole gradient.
  if (!weights && !ridge && !constraints) {
    const remainder = target.low && product(adjoint(A), target.low);
    return (residual, gradient, offset) => {
      kernels().normalResidual(residual, gradient, A, offset, target.high);
      if (remainder) kernels().add(gradient, remainder, 1, 1);
      if (target.low) kernels().add(residual, target.low, 1, 1);
    };
  }

  const negatedRidge = ridge && { high: vectorView(ridge.map((value) => -value)) };
  return (residual, gradient, offset, lambda) => {
    const r = doubledResidual(target, { high: A }, { high: offset });
    const sum = zeroSum(A.cols, b.cols, b.dtype);
    for (const part of [origin, offset]) {
      if (negatedRidge && part) doubledRowProduct(negatedRidge, { high: part }, sum);
    }
    if (constraints && lambda) accumulate(sum, mapParts(constraints.C, adjoint), lambda, -1);
    accumulate(
      sum,
      { high: adjoint(A) },
      weights ? doubledRowProduct({ high: vectorView(weights) }, r) : r,
    );
    kernels().copy(residual, r.high, 'all');
    kernels().copy(gradient, sum.high, 'all');
  };
}
