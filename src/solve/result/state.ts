import { type DType, precision } from '../../kernels/dtype';
import { columnNorms, converted } from '../../kernels/operations';
import type { View } from '../../kernels/view';
import type { Solution } from '../solution';

/** All that a fit knows, as plain data. It shares no memory with A or b. @internal */
export interface FitState extends Omit<Solution, 'x' | 'error'> {
  readonly x: View;
  /** What rounding x to double precision left, where the route knows it. */
  readonly low?: View;
  readonly errorBound: number;
  /** Of the data. */
  readonly dtype: DType;
  /** Whether b was a vector. */
  readonly isVector: boolean;
  /** These take O(n³), and are kept once found. The covariance is for the first right-hand side. */
  cond?: number;
  covariance?: View;
  rowNormsOfRoot?: Float64Array;
}

/** Gives the bound on n unknowns of this norm once they are rounded to `dtype`. @internal */
export function roundedBound(n: number, dtype: DType): (error: number, norm: number) => number {
  const { unitRoundoff, maxExponent } = precision(dtype);
  const underflow = 2 ** -maxExponent * Math.sqrt(n);
  return (unrounded, norm) => {
    const rounding = norm < 2 * underflow ? (2 * underflow) / norm : 1;
    const error = unrounded + 2 * rounding * unitRoundoff;
    return error < 1 ? error / (1 - error) : Infinity;
  };
}

/** Rounds a solution to `dtype`, and counts that rounding in its bound. @internal */
export function fitState(solution: Solution, dtype: DType, isVector: boolean): FitState {
  const { high, low } = solution.x;
  let leastNorm = Infinity;
  for (const size of columnNorms(high)) if (size > 0) leastNorm = Math.min(leastNorm, size);
  return {
    x: converted(high, dtype),
    low: high.dtype === dtype ? low : undefined,
    errorBound: roundedBound(high.rows, dtype)(solution.error, leastNorm),
    caveat: solution.caveat,
    rank: solution.rank,
    degreesOfFreedom: solution.degreesOfFreedom,
    method: solution.method,
    residual: converted(solution.residual, dtype),
    residualNorms: solution.residualNorms,
    multipliers: solution.multipliers,
    root: solution.root,
    wide: solution.wide,
    dependence: solution.dependence,
    columns: solution.columns,
    active: solution.active,
    sides: solution.sides,
    dtype,
    isVector,
  };
}
