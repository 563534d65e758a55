/**
 * Randomized and two-stage block orthogonalization (Yamazaki, Higgins, Boman and Szyld). The first
 * stage only makes a big panel well conditioned, block by block; the second makes it orthonormal.
 */
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { entryNorm } from '../kernels/operations';
import { column, columnRange, realAt, type View } from '../kernels/view';
import { auto } from './auto';
import { alone, byBlocks } from './blocks';
import { conclude, normalize, pythagorean } from './cholesky';
import type { Context } from './context';
import { type Scheme, type Step, take } from './step';
import { classical } from './sweep';

/** Makes the scheme for the blocks of one big panel, whose V is that panel so far. */
export type FirstStage = (context: Context, panel: View) => Scheme;

/** Figure 7. */
export const byPythagoras: FirstStage = () => pythagorean;

/** Figure 8: orthogonalizes the sketches, and does the same to the long vectors. */
export const bySketching: FirstStage = (context, { rows, cols, dtype }) => {
  const sketch = context.choices.sketches.get(rows, cols, dtype);
  const sketched = allocate(sketch.rows, cols, dtype);
  return (step) => {
    const next = columnRange(sketched, step.V.cols, step.Q.cols);
    kernels().copy(next, sketch.apply(step.block()), 'all');
    const { S, R } = take(auto, context.standard(), next, columnRange(sketched, 0, step.V.cols));
    for (let j = 0; j < R.cols; j++) {
      // A pivot far below the rounding of its column would only inflate that rounding.
      const size = Math.hypot(entryNorm(column(S, j)), entryNorm(column(R, j)));
      if (realAt(R, j, j) <= (size * step.unitRoundoff) / 256) throw step.breakdown(j);
    }
    step.subtract(S);
    step.divide(R);
  };
};

/** Lines 7 to 14 of figure 6. */
export function secondStage(step: Step): void {
  // A sketch conditions W in the standard inner product, which leaves κ(B) for a pass of its own.
  if (step.V.cols > 0 || step.context.innerProduct !== undefined) normalize(step);
  conclude(step);
}

/** RandCholQR, figure 4b. */
export function randomized(step: Step): void {
  bySketching(step.context, step.Q)(step);
  secondStage(step);
}

/** Figure 6, for one big panel. */
export function twoStage(firstStage: FirstStage): Scheme {
  return (step) => {
    const precondition = firstStage(step.context, step.Q);
    classical(step);
    alone((panel) => byBlocks(panel, step.context.choices.blockSize, precondition))(step);
    secondStage(step);
  };
}
