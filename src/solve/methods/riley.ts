/**
 * Riley's iteration (Golub and Businger 1964, section 5): x grows by ridge fits of its own residual,
 * all from one factorization of [A; √α·I]. The error shrinks by α / (α + σₙ²) a step.
 */
import { estimateExtremes } from '../../factor/triangular/estimate';
import { factorize } from '../../factor/factorize';
import { project } from '../../factor/unitary';
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { precision } from '../../kernels/dtype';
import { solved } from '../../kernels/operations';
import { rowRange, type View } from '../../kernels/view';
import { orthogonalSolver, type Solver } from './solver';

/** √α / σₙ, for which a step gains six bits; four are counted on, as σₙ is an estimate. */
const DAMPING = 1 / 8;
const BITS_PER_STEP = 4;

/** A is first reduced to its triangle, which changes no ridge fit and makes a step cost O(n²). */
export function rileySolver(A: View): Solver {
  const factors = factorize(A);
  const { R } = factors;
  const { cols: n, dtype } = A;
  const stacked = allocate(2 * n, n, dtype);
  kernels().copy(rowRange(stacked, 0, n), R, 'all');
  kernels().fill(rowRange(stacked, n), 0, DAMPING * estimateExtremes(R).smallest);
  const damped = factorize(stacked, { overwrite: true });
  const steps = -Math.log2(precision(dtype).unitRoundoff) / BITS_PER_STEP;

  return orthogonalSolver(factors, (c) => {
    const x = allocate(n, c.cols, dtype);
    const padded = allocate(2 * n, c.cols, dtype);
    const residual = rowRange(padded, 0, n);
    for (let step = 0; step < steps; step++) {
      kernels().copy(residual, c, 'all');
      kernels().multiply(residual, R, x, -1, 1);
      kernels().add(x, solved(damped.R, 'upper', project(damped.Q, padded, n)), 1, 1);
    }
    return x;
  });
}
