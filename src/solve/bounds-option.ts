/** The option that keeps unknowns in a box, for every fit that has it. */
import { invalid, OrthantError } from '../errors';
import { realAt } from '../kernels/view';
import { checkRows } from '../matrix/checks';
import { findOperand } from '../matrix/input';
import type { RealVectorInput } from '../matrix/types';
import { deferred, readOptions } from '../options';

/** Limits on the unknowns. Each is one number for all, or a vector. ±Infinity is no limit. */
export interface Bounds {
  /** The least values. By default −Infinity. */
  lower?: number | RealVectorInput | undefined;
  /** The greatest values. By default Infinity. An unknown whose bounds are equal is fixed. */
  upper?: number | RealVectorInput | undefined;
}

/** lower ≤ x ≤ upper, which some finite x satisfies. @internal */
export interface Box {
  readonly lower: Float64Array;
  readonly upper: Float64Array;
}

function readSide(input: unknown, name: string, unknowns: number, source: string): Float64Array {
  const side = new Float64Array(unknowns);
  if (typeof input === 'number' && !Number.isNaN(input)) return side.fill(input);
  const operand = findOperand(input, name);
  if (operand?.view.cols !== 1 || operand.view.dtype === 'complex128') {
    throw invalid(name, 'a number or a vector of real numbers', input);
  }
  checkRows(operand, unknowns, source);
  for (let j = 0; j < unknowns; j++) {
    side[j] = realAt(operand.view, j);
    if (Number.isNaN(side[j])) throw invalid(`${name}[${j}]`, 'a number or ±Infinity', NaN);
  }
  return side;
}

/**
 * A private copy of the bounds. Without any, the box is all of space. `source` is as for `checkRows`.
 *
 * @throws `ERR_INFEASIBLE` if the box holds no finite point.
 * @internal
 */
export function readBounds(input: unknown, unknowns: number, source: string): Box {
  const { lower: least = -Infinity, upper: most = Infinity } = readOptions(
    input,
    { lower: deferred, upper: deferred },
    'bounds',
  );
  const lower = readSide(least, 'bounds.lower', unknowns, source);
  const upper = readSide(most, 'bounds.upper', unknowns, source);
  const j = lower.findIndex(
    (low, k) => low > upper[k] || low === Infinity || upper[k] === -Infinity,
  );
  if (j < 0) return { lower, upper };
  throw new OrthantError(
    'ERR_INFEASIBLE',
    `the bounds of unknown ${j} contradict each other: no number is at least ${lower[j]} and at most ${upper[j]}`,
  );
}

/** −1 where x is at its lower bound, or fixed; 1 at its upper bound; and 0 elsewhere. @internal */
export function activeBounds({ lower, upper }: Box, x: Float64Array): Int8Array {
  return new Int8Array(x.length).map((_, j) => (x[j] === lower[j] ? -1 : +(x[j] === upper[j])));
}

/** The point of the box that is nearest to x, in a new array. @internal */
export function clamped({ lower, upper }: Box, x: Float64Array): Float64Array {
  return x.map((value, j) => Math.min(Math.max(value, lower[j]), upper[j]));
}
