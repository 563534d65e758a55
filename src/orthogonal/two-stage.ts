/**
 * Randomized and two-stage block orthogonalization (Yamazaki, Higgins, Boman and Szyld). The first
 * stage only makes a big panel well conditioned, block by block; the second makes it orthonormal.
 */
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import type { DType } from '../kernels/dtype';
import { entryNorm } from '../kernels/operations';
import { column, columnRange, realAt, rowRange, type View } from '../kernels/view';
import { auto } from './auto';
import { alone, byBlocks } from './blocks';
import type { Choices } from './choices';
import { conclude, normalize, pythagorean } from './cholesky';
import type { Context } from './context';
import { Partition } from './group/partition';
import type { Sketches } from './sketch';
import { type Scheme, type Step, take } from './step';
import { classical } from './sweep';

/**
 * Dividing by a pivot of p·u, relative to its column, turns rounding into a column of length 1/p.
 * Noise seldom leaves p below this, and the next pass can mend so much; exact dependence does.
 */
const LEAST_PIVOT = 1 / 256;

/** Makes the scheme for the blocks of one big panel, whose V is that panel so far. */
export type FirstStage = (choices: Choices, context: Context, panel: View) => Scheme;

/** Figure 7. */
export const byPythagoras: FirstStage = () => pythagorean;

/** Whether pivot j of R is too far below the rounding of its column of [S; R] to divide by. */
export function isLostPivot({ S, R }: { S: View; R: View }, j: number, u: number): boolean {
  const size = Math.hypot(entryNorm(column(S, j)), entryNorm(column(R, j)));
  return realAt(R, j, j) <= LEAST_PIVOT * u * size;
}

/**
 * For up to `cols` columns that arrive in order: the S and R that make the sketch of (W − VS)R⁻¹
 * orthonormal, and orthogonal to that of V. One message. Any V of the first step is left as it is.
 */
export function sketchedFactors(
  sketches: Sketches,
  context: Context,
  cols: number,
  dtype: DType,
): (step: Step) => { S: View; R: View } {
  const sketch = sketches.get(context.partition, cols, dtype);
  const small = context.over(Partition.alone(sketch.rows));
  const basis = allocate(sketch.rows, cols, dtype);
  const append = (X: View, p: number) => {
    const next = columnRange(basis, p, X.cols);
    kernels().copy(next, X, 'all');
    return take(auto, small, next, columnRange(basis, 0, p));
  };
  /** The sketch of that first V is the leading columns of `basis` times this. */
  let leading: View | undefined;

  return (step) => {
    const { V } = step;
    const ofW = sketch.apply(step.block());
    const ofV = leading || V.cols === 0 ? columnRange(ofW, 0, 0) : sketch.apply(V);
    context.partition.sum(ofW, ofV);
    if (ofV.cols > 0) {
      const found = append(ofV, 0);
      for (let j = 0; j < V.cols; j++) {
        if (isLostPivot(found, j, step.unitRoundoff)) throw step.breakdown();
      }
      leading = found.R;
    }
    leading ??= allocate(0, 0, dtype);
    const { S, R } = append(ofW, V.cols);
    kernels().solveTriangular(rowRange(S, 0, leading.rows), leading, 'upper');
    return { S, R };
  };
}

/** Figure 8: orthogonalizes the sketches, and does the same to the long vectors. */
export const bySketching: FirstStage = ({ sketches }, context, panel) => {
  const factorsOf = sketchedFactors(sketches, context, panel.cols, panel.dtype);
  return (step) => {
    const found = factorsOf(step);
    for (let j = 0; j < found.R.cols; j++) {
      if (isLostPivot(found, j, step.unitRoundoff)) throw step.breakdown(j);
    }
    step.subtract(found.S);
    step.divide(found.R);
  };
};

/** Lines 7 to 14 of figure 6. */
export function secondStage(step: Step): void {
  // A sketch conditions W in the standard inner product, which leaves κ(B) for a pass of its own.
  if (step.V.cols > 0 || step.context.innerProduct !== undefined) normalize(step);
  conclude(step);
}

/** RandHH, figure 4a. With the second stage after it, RandCholQR. */
export function precondition(choices: Choices): Scheme {
  return (step) => bySketching(choices, step.context, step.Q)(step);
}

/** Figure 6, for one big panel. */
export function twoStage(firstStage: FirstStage, choices: Choices): Scheme {
  return (step) => {
    const scheme = firstStage(choices, step.context, step.Q);
    classical(step);
    alone((panel) => byBlocks(panel, choices.blockSize, scheme))(step);
    secondStage(step);
  };
}
