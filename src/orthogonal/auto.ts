/** The default: Cholesky passes where they can be certified, and else a way that cannot fail. */
import { OrthantError } from '../errors';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { realAt } from '../kernels/view';
import { byBlocks } from './blocks';
import { iterate } from './cholesky';
import { byReflectors, reflect } from './householder';
import type { Scheme, Step } from './step';

/** Two shifts pass κ = 1/u. What they leave is dependent, and reflectors are the faster way. */
const SHIFTS = 2;

/** A random vector fails only if the inner product leaves no room, or X was drawn like it. */
const DRAWS = 3;

/** What is left of a column is rounding, not an isotropic vector, within so many u: the least cut for rank. */
const ROUNDING = 16;

/** The Euclidean length of what is left of one column, which no inner product can hide. */
function euclideanLength(step: Step): number {
  return step.context.partition.norms(step.block())[0] * realAt(step.R, 0);
}

/** One column. If nothing is left of it, any new direction serves, with R = 0. */
function autoColumn(step: Step): void {
  const { Q, V, context } = step;
  const negligible = context.innerProduct
    ? ROUNDING * step.unitRoundoff * euclideanLength(step)
    : Infinity;
  if (iterate(step, 0)) return;
  if (euclideanLength(step) > negligible) throw step.breakdown(0);

  for (let draw = 0; draw < DRAWS; draw++) {
    const seed = context.settings.seed + DRAWS * V.cols + draw;
    kernels().copy(step.block(), context.partition.gaussian(seed, 1, Q.dtype), 'all');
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

  reflect(step, byReflectors('tsqr'), 'qr');
  // Reflectors inherit the loss of V, which would add up over the life of a growing basis, and the
  // drift of long sums of equal terms. A measured pass removes both.
  iterate(step, 0);
}

export function isBreakdown(error: unknown): boolean {
  return error instanceof OrthantError && error.code === 'ERR_BREAKDOWN';
}

/** The scheme, with `auto` to finish a step on which it breaks down. */
export function recovering(scheme: Scheme): Scheme {
  return (step) => {
    try {
      scheme(step);
    } catch (error) {
      if (!isBreakdown(error)) throw error;
      auto(step);
    }
  };
}
