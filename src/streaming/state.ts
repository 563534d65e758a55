/** All that an accumulator knows, as plain data. */
import { OrthantError } from '../errors';
import type { DType } from '../kernels/dtype';
import { workingType } from '../solve/problem';
import { emptyTriangle, type Shape, type Triangle } from './triangle';
import { emptyWindow, type Window } from './window';

export interface Settings extends Shape {
  /** Of the results. The triangle is always in double precision. */
  readonly dtype: DType;
  /** Whether results are vectors, as they are when `rhs` was not given. */
  readonly isVector: boolean;
  readonly forgetting: number;
  readonly window?: number;
}

/** What is needed to tell how much rounding the removed rows have left behind. */
export interface History {
  readonly rows: number;
  /** Of the removed rows. */
  readonly triangle: Triangle;
  /** The largest norm that each column of [A b] has had when rows were removed. */
  readonly peaks: Float64Array;
}

export interface State {
  readonly settings: Settings;
  /** Takes the new rows. */
  triangle: Triangle;
  /** Holds the earlier ones, once `triangle` has been through too many steps. */
  settled?: Triangle;
  /** Those of positive weight that were added and not removed. */
  rows: number;
  removed?: History;
  /** Where there is one, it holds all the rows, and `triangle` none. */
  readonly window?: Window;
}

export function emptyState(settings: Settings): State {
  const dtype = workingType(settings.dtype);
  const window = settings.window ? emptyWindow(settings, settings.window, dtype) : undefined;
  return { settings, triangle: emptyTriangle(settings, dtype), rows: 0, window };
}

export function sumOfCounts(a: number, b: number): number {
  if (Number.isSafeInteger(a + b)) return a + b;
  throw new OrthantError('ERR_TOO_LARGE', 'an accumulator counts at most 2^53 − 1 rows');
}

/** How many rows the data are worth: Σλⁱ, where λ is the forgetting factor. */
export function effectiveRows({ rows, settings: { forgetting } }: State): number {
  if (forgetting === 1) return rows;
  return Math.round(-Math.expm1(rows * Math.log(forgetting)) / (1 - forgetting));
}
