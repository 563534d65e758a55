/** The two projectors: all of V at once, or a few columns at a time. */
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { clone } from '../kernels/operations';
import { adjoint, columnRange, rowRange, type View } from '../kernels/view';
import type { Scheme, Step } from './step';

export interface SweepOptions {
  /** How many columns of V go at once. By default 1. */
  readonly width?: number;
  /** From the last column of V to the first. */
  readonly backward?: boolean;
  /** B times these columns of V, which start at column `first`. By default B = I. */
  readonly dual?: (columns: View, first: number) => View;
}

/** Subtracts from W its part along each column of V in turn, and returns the coefficients. */
export function sweep(W: View, V: View, { width = 1, backward, dual }: SweepOptions = {}): View {
  const P = allocate(V.cols, W.cols, W.dtype);
  const count = Math.ceil(V.cols / width);
  for (let k = 0; k < count; k++) {
    const first = width * (backward ? count - 1 - k : k);
    const columns = columnRange(V, first, Math.min(width, V.cols - first));
    const coefficients = rowRange(P, first, columns.cols);
    kernels().multiply(coefficients, adjoint(dual?.(columns, first) ?? columns), W, 1, 0);
    kernels().multiply(W, columns, coefficients, -1, 1);
  }
  return P;
}

/** Keeps B·v, so that sweeping n columns takes n products with B and not n². */
export function dualsOf({ context, place }: Step): SweepOptions['dual'] {
  if (context.innerProduct === undefined) return undefined;
  const duals = place.duals ?? new Map<string, View>();
  return (columns, first) => {
    const key = `${first}+${columns.cols}`;
    const dual = duals.get(key) ?? clone(context.image(columns));
    duals.set(key, dual);
    return dual;
  };
}

/** The projector of classical Gram-Schmidt. */
export function classical(step: Step): void {
  if (step.V.cols > 0) step.subtract(step.measure().along);
}

/** The projector of modified Gram-Schmidt. */
export function modified(options: SweepOptions = {}): Scheme {
  return (step) => step.record(sweep(step.block(), step.V, { ...options, dual: dualsOf(step) }));
}
