/** Modified Gram-Schmidt without square roots (Björck 1967, equations 2.1 and 2.2). */
import { kernels } from '../kernels/backend';
import { precision } from '../kernels/dtype';
import { block, column, columnRange, realAt } from '../kernels/view';
import { alone, byBlocks, loop, sequence } from './blocks';
import { normalize } from './cholesky';
import type { Step } from './step';
import { modified, sweep } from './sweep';

/** Leaves the columns of W orthogonal but not of length 1, by a unit triangle, a row at a time. */
function separate(step: Step): void {
  const { context, V, Q } = step;
  const smallestNormal = 2 ** -precision(Q.dtype).maxExponent;
  // Measuring rescales W if an extreme inner product would take its squares out of range.
  if (context.innerProduct !== undefined) step.measureBlock();
  loop(step, ({ basis, coefficients }) => {
    for (let j = 0, k = V.cols; j + 1 < Q.cols; j++, k++) {
      const q = column(basis, k);
      const image = context.image(q);
      const d = context.dots(image, q);
      if (realAt(d, 0) < 0) throw context.indefinite();
      if (!(realAt(d, 0) >= smallestNormal)) throw step.breakdown(j);
      const row = sweep(columnRange(basis, k + 1), q, {
        dual: () => image,
        triangle: () => d,
        partition: context.partition,
      });
      kernels().copy(block(coefficients, k, j + 1, 1), row, 'all');
    }
  });
}

/** Roots are taken only at the end, to give Q the unit columns that every method returns. */
export const rootFree = sequence(modified, separate, (step) => byBlocks(step, 1, alone(normalize)));
