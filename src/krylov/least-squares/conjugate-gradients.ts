/** Conjugate gradients on the two kinds of normal equations, which are never formed. */
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { precision } from '../../kernels/dtype';
import { clone, entryNorm } from '../../kernels/operations';
import type { View } from '../../kernels/view';
import type { Correction, Steps } from './recurrence';

/** A product with a unit vector that is shorter than this many u is a few roundings, and no signal. */
const NULL_PRODUCT = 16;

/** (numerator / ‖q‖)², or nothing if that is so long that A maps the direction to rounding error. */
function stepLength(numerator: number, q: View): number | undefined {
  const ratio = numerator / entryNorm(q);
  return NULL_PRODUCT * precision(q.dtype).unitRoundoff * ratio < 1 ? ratio ** 2 : undefined;
}

/** On AᴴAx = Aᴴr, minimizing the residual. It advances along p just after forming Ap. */
export function* cgls({ A, r, advance }: Correction): Steps {
  const [s, q] = [allocate(A.cols, 1, r.dtype), allocate(A.rows, 1, r.dtype)];
  A.applyAdjoint(s, r, 1, 0);
  const p = clone(s);
  for (let gradient = entryNorm(s); gradient > 0;) {
    A.apply(q, p, 1, 0);
    const alpha = stepLength(gradient, q);
    if (alpha === undefined) return;
    advance(p, alpha);
    kernels().add(r, q, -alpha, 1);
    A.applyAdjoint(s, r, 1, 0);
    const previous = gradient;
    gradient = entryNorm(s);
    kernels().add(p, s, 1, (gradient / previous) ** 2);
    yield { residual: entryNorm(r), gradient };
  }
}

/** On AAᴴy = r with x = Aᴴy, minimizing the error of a consistent system. */
export function* cgne({ A, r, advance }: Correction): Steps {
  const [p, q] = [clone(r), allocate(A.cols, 1, r.dtype)];
  for (let residual = entryNorm(r); residual > 0;) {
    A.applyAdjoint(q, p, 1, 0);
    const alpha = stepLength(residual, q);
    if (alpha === undefined) return;
    advance(q, alpha);
    A.apply(r, q, -alpha, 1);
    const previous = residual;
    residual = entryNorm(r);
    kernels().add(p, r, 1, (residual / previous) ** 2);
    yield;
  }
}
