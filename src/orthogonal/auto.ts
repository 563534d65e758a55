/** The default: Cholesky passes where they can be certified, and else a way that cannot fail. */
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { entryNorm } from '../kernels/operations';
import { Random } from '../kernels/random';
import { realAt } from '../kernels/view';
import { byBlocks } from './blocks';
import { iterate } from './cholesky';
import { byReflectors, reflect } from './householder';
import type { Step } from './step';

/** Two shifts pass κ = 1/u. What they leave is dependent, and reflectors are the faster way. */
const SHIFTS = 2;

/** A random vector fails only if the inner product leaves no room, or X was drawn like it. */
const DRAWS = 3;

/** The Euclidean length of what is left of one column, which no inner product can hide. */
function extent(step: Step): number {
  return entryNorm(step.block()) * realAt(step.R, 0);
}

/** One column. If nothing is left of it, any new direction serves, with R = 0. */
function autoColumn(step: Step): void {
  const { Q, V, context } = step;
  const negligible = context.innerProduct ? 16 * step.unitRoundoff * extent(step) : Infinity;
  if (iterate(step, 0)) return;
  if (extent(step) > negligible) throw step.breakdown(0);

  const random = new Random(context.choices.seed + V.cols);
  for (let draw = 0; draw < DRAWS; draw++) {
    kernels().copy(step.block(), random.gaussian(Q.rows, 1, Q.dtype), 'all');
    step.record(undefined, allocate(1, 1, Q.dtype));
    if (iterate(step, 0)) return;
  }
  throw step.breakdown(0);
}

export function auto(step: Step): void {
  if (step.Q.cols === 1) return autoColumn(step);
  const isStandard = step.context.innerProduct === undefined;
  if (iterate(step, isStandard ? SHIFTS : 0)) return;
  if (!isStandard) return byBlocks(step, 1, autoColumn);

  reflect(step, byReflectors('tsqr'));
  // Reflectors inherit the loss of V, which would add up over the life of a growing basis, and the
  // drift of long sums of equal terms. A measured pass removes both.
  iterate(step, 0);
}
