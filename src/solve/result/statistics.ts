/** The covariance, standard errors and condition number of a fit, for every kind of triangle. */
import { conditionNumber } from '../../factor/condition';
import { pivotedQR } from '../../factor/pivoted-qr';
import { dividedColumns } from '../../factor/rank';
import { singularValues } from '../../factor/svd/svd';
import { type Action, CLOSE, estimateNorm } from '../../factor/triangular/estimate';
import { measureCancelled } from '../../factor/triangular/row-norms';
import {
  describeTriangle,
  divideBy,
  inverseRowNorms,
  multiplyBy,
  type Triangular,
} from '../../factor/triangular/triangular';
import { kernels } from '../../kernels/backend';
import { clone, columnNorms, extent, gram, scaledRows } from '../../kernels/operations';
import { adjoint, transposed, type View } from '../../kernels/view';
import { paige, solverFor } from '../methods/forms';
import { rowwise } from '../methods/index';
import type { Solution } from '../solution';
import { scaleProblem, systemOf } from '../system/scale';
import { embeddedRowNorms, type Embedding, gathered } from './embedding';
import { applyRoot, applyRootAdjoint, formRoot, projected, type Root } from './root';

/** The triangle of a root that is too large to form: one that is neither dense nor in a basis. */
function structuredTriangle({ R, basis }: Root): Triangular | undefined {
  return R?.kind === 'dense' || basis ? undefined : R;
}

/** σ²KKᴴ. */
export function covarianceOf(root: Root, sigma: number): View {
  const K = formRoot(root);
  kernels().add(K, K, sigma * (root.scale ?? 1), 0);
  return gram(clone(adjoint(K)));
}

/** The norms of the rows of K, over its scale. Those of R⁻¹ lose what lies along the constraints. */
export function rootRowNorms(root: Root): Float64Array {
  const R = structuredTriangle(root);
  if (R === undefined) return columnNorms(transposed(formRoot(root)));
  const { fixed, units, embedding } = root;
  const taken = fixed && columnNorms(transposed(divideBy(R, clone(fixed.inRx))));
  const whole = inverseRowNorms(R);
  const norms = whole.map((norm, j) => {
    const share = taken ? Math.min(1, taken[j] / norm) : 0;
    return (units?.[j] ?? 1) * norm * Math.sqrt((1 - share) * (1 + share));
  });
  if (embedding === undefined) return norms;

  const inner = { R, fixed };
  const found = embeddedRowNorms(embedding, norms, (X) =>
    applyRoot(inner, applyRootAdjoint(inner, X)),
  );
  const terms = embeddedRowNorms({ ...embedding, dependence: undefined }, whole, (X) => X);
  return measureCancelled(found, terms, describeTriangle(R).dtype, (E) =>
    applyRootAdjoint(root, E),
  );
}

/** ‖R·diag(units)⁻¹‖·‖K‖ on the free unknowns, from below. An unknown of unit 0 takes no part. */
function estimateCondition(R: Triangular, { fixed, units }: Root): number {
  const { order, dtype } = describeTriangle(R);
  const inverseUnits = units?.map((unit) => unit && 1 / unit);
  const times = (x: View, factors?: Float64Array) => (factors ? scaledRows(x, factors) : x);
  const forward: Action = (x, isAdjoint) =>
    isAdjoint
      ? projected(times(multiplyBy(R, x, true), inverseUnits), fixed?.inX)
      : multiplyBy(R, times(projected(x, fixed?.inX), inverseUnits));
  const backward: Action = (x, isAdjoint) =>
    isAdjoint
      ? projected(divideBy(R, times(x, units), true), fixed?.inRx)
      : times(divideBy(R, projected(x, fixed?.inRx)), units);
  const norms = [forward, backward].map((apply) => estimateNorm(apply, order, dtype, CLOSE));
  return Math.max(1, norms[0] * norms[1]);
}

/** The same for a sparse triangle, whose unknowns are not the user's. */
function estimateEmbeddedCondition(R: Triangular, root: Root, embedding: Embedding): number {
  const { order, dtype } = describeTriangle(R);
  const forward: Action = (x, isAdjoint) =>
    isAdjoint
      ? projected(gathered(embedding, multiplyBy(R, x, true), true), root.fixed?.inX)
      : multiplyBy(R, gathered(embedding, projected(x, root.fixed?.inX), false));
  const backward: Action = (x, isAdjoint) => (isAdjoint ? applyRootAdjoint : applyRoot)(root, x);
  const largest = estimateNorm(forward, embedding.cols, dtype, CLOSE);
  return Math.max(1, largest * estimateNorm(backward, order, dtype, CLOSE));
}

/** Up to this many unknowns a sparse fit has its condition number computed: in seconds, and 32 MiB. */
const MOST_FORMED = 2048;

/** Sorted rows keep the digits of a condition number that comes from their sizes. */
const gradedCondition = (M: View) => conditionNumber(pivotedQR(M, { sortRows: true }).R);

/** κ₂(K), which is that of the matrix fitted. */
export function rootCondition(root: Root): number {
  const { R, basis, embedding, fixed, units } = root;
  const structured = structuredTriangle(root);
  if (structured && !embedding) return estimateCondition(structured, root);
  if (structured && embedding && embedding.cols > MOST_FORMED) {
    return estimateEmbeddedCondition(structured, root, embedding);
  }
  if (R?.kind !== 'dense' || basis || fixed) return gradedCondition(formRoot(root));
  return conditionNumber(units ? dividedColumns(R.entries, units) : R.entries);
}

/** In O(m²n) for weights and one ridge for all unknowns, and otherwise in O(n³). */
export function wideCondition(problem: NonNullable<Solution['wide']>): number {
  if ('adjointRoot' in problem) return rootCondition(problem.adjointRoot);
  const { A, weights, covariance, ridge, constraints } = problem;
  const [least, most] = ridge ? extent(ridge) : [0, 0];
  if (!covariance && !constraints && least === most) {
    const rows = weights ? scaledRows(A.high, weights.map(Math.sqrt)) : A.high;
    if (!ridge) return gradedCondition(adjoint(rows));
    // Each singular value σ becomes √(σ² + ridge), and some are zero.
    return Math.hypot(1, (singularValues(rows)[0] ?? 0) / Math.sqrt(most));
  }
  const system = systemOf(scaleProblem(problem));
  const U = system.metric?.correlation?.U;
  const { root } = solverFor(system, U ? paige(U, true) : rowwise);
  return rootCondition({ ...root, units: system.units });
}
