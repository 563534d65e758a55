/** The projectors: all of V at once, or a few columns at a time. */
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { clone } from '../kernels/operations';
import { adjoint, columnRange, diagonal, rowRange, type View } from '../kernels/view';
import type { Partition } from './group/partition';
import type { Step } from './step';

/** Subtracts from W its part along V, and returns the coefficients. */
export type Projector = (step: Step) => View;

/** Something computed from some columns of V, which start at column `first`. */
type OfColumns = (columns: View, first: number) => View;

export interface SweepOptions {
  /** How many columns of V go at once. By default 1. */
  readonly width?: number;
  /** From the last column of V to the first. */
  readonly backward?: boolean;
  /** B times the columns. By default B = I. */
  readonly dual?: OfColumns;
  /** A lower triangle by which to divide the coefficients of the columns. */
  readonly triangle?: OfColumns;
  /** By default, all the rows are here. */
  readonly partition?: Partition;
}

/** Subtracts from W its part along each column of V in turn, and returns the coefficients. */
export function sweep(W: View, V: View, options: SweepOptions = {}): View {
  const { width = 1, backward, dual, triangle, partition } = options;
  const P = allocate(V.cols, W.cols, W.dtype);
  const count = Math.ceil(V.cols / width);
  for (let k = 0; k < count; k++) {
    const first = width * (backward ? count - 1 - k : k);
    const columns = columnRange(V, first, Math.min(width, V.cols - first));
    const coefficients = rowRange(P, first, columns.cols);
    kernels().multiply(coefficients, adjoint(dual?.(columns, first) ?? columns), W, 1, 0);
    partition?.sum(coefficients);
    if (triangle) kernels().solveTriangular(coefficients, triangle(columns, first), 'lower');
    kernels().multiply(W, columns, coefficients, -1, 1);
  }
  return P;
}

/** `compute`, run once for all the steps of a loop. */
function remembered({ place }: Step, name: string, compute: OfColumns): OfColumns {
  const computed = place.computed ?? new Map<string, View>();
  return (columns, first) => {
    const key = `${name} ${first}+${columns.cols}`;
    const value = computed.get(key) ?? compute(columns, first);
    computed.set(key, value);
    return value;
  };
}

/** Keeps B·v, so that sweeping n columns takes n products with B and not n². */
export function dualsOf(step: Step): OfColumns | undefined {
  const { context } = step;
  return context.innerProduct && remembered(step, 'dual', (V) => clone(context.image(V)));
}

function swept(step: Step, options: SweepOptions): View {
  const P = sweep(step.block(), step.V, { ...options, partition: step.context.partition });
  step.record(P);
  return P;
}

/** The projector of classical Gram-Schmidt. */
export const classical: Projector = (step) => {
  if (step.V.cols === 0) return step.S;
  const { along } = step.measure();
  step.subtract(along);
  return along;
};

/** The projector of modified Gram-Schmidt, and that with its factors in the opposite order. */
export const modified: Projector = (step) => swept(step, { dual: dualsOf(step) });
export const modifiedBackward: Projector = (step) =>
  swept(step, { dual: dualsOf(step), backward: true });

/**
 * The projector of modified Gram-Schmidt by matrix products, `width` columns Q at a time: their
 * factors multiply to I − QLQᴴ, where L⁻¹ is QᴴQ below a unit diagonal (Leon, Björck and Gander 2013,
 * equation 67).
 */
export function modifiedByPanels(width?: number): Projector {
  return (step) => {
    const dual = dualsOf(step);
    const triangle = remembered(step, 'triangle', (Q, first) => {
      const G = step.context.dots(dual?.(Q, first) ?? Q, Q);
      kernels().fill(diagonal(G), 1, 1);
      return G;
    });
    return swept(step, { width: width ?? Math.max(step.V.cols, 1), dual, triangle });
  };
}
