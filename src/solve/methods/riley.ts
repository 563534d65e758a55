/**
 * Riley's iteration (Golub and Businger 1964, section 5): x grows by ridge fits of its own residual,
 * all from one factorization of [A; √α·I]. The error shrinks by α / (α + σₙ²) a step.
 */
import { estimateExtremes } from '../../factor/triangular/estimate';
import { factorize } from '../../factor/factorize';
import { decomposeSingular } from '../../factor/svd/svd';
import { expand, project } from '../../factor/unitary';
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { precision } from '../../kernels/dtype';
import { solved, stack } from '../../kernels/operations';
import { adjoint, rowRange, type View } from '../../kernels/view';
import { orthogonalSolver, type Solver } from './solver';

/** √α / σₙ, for which a step gains six bits; four are counted on, as σₙ is an estimate. */
const DAMPING = 1 / 8;
const BITS_PER_STEP = 4;

/**
 * R⁺c, where `least` is the last singular value of R that counts. Directions with none never enter
 * x, so R may be singular.
 */
function iteration(R: View, least: number): (c: View) => View {
  const { rows, cols: n, dtype } = R;
  const stacked = stack([R], rows + n);
  kernels().fill(rowRange(stacked, rows), 0, DAMPING * least);
  const damped = factorize(stacked, { overwrite: true });
  const steps = -Math.log2(precision(dtype).unitRoundoff) / BITS_PER_STEP;

  return (c) => {
    const x = allocate(n, c.cols, dtype);
    const padded = allocate(rows + n, c.cols, dtype);
    const residual = rowRange(padded, 0, rows);
    for (let step = 0; step < steps; step++) {
      kernels().copy(residual, c, 'all');
      kernels().multiply(residual, R, x, -1, 1);
      kernels().add(x, solved(damped.R, 'upper', project(damped.Q, padded, n)), 1, 1);
    }
    return x;
  };
}

/** A is first reduced to its triangle, which changes no ridge fit and makes a step cost O(n²). */
export function rileySolver(A: View): Solver {
  const factors = factorize(A);
  return orthogonalSolver(factors, iteration(factors.R, estimateExtremes(factors.R).smallest));
}

/** A⁺b for an A of this rank. A wide A is iterated on in its row space, which x never leaves. */
export function rileySolution(A: View, b: View, rank: number): View {
  if (A.rows < A.cols) {
    const { Q, R } = factorize(adjoint(A));
    return expand(Q, rileySolution(adjoint(R), b, rank));
  }
  const { Q, R } = factorize(A);
  return iteration(R, decomposeSingular(R).s[rank - 1])(project(Q, b, R.rows));
}
