/** Constraints of any rank: the redundant ones are set aside, and checked against the answer. */
import { OrthantError } from '../errors';
import { normalizers } from '../factor/scaling';
import type { DType } from '../kernels/dtype';
import {
  clone,
  columnNorms,
  reals,
  scaleColumns,
  scaleRows,
  selectRows,
} from '../kernels/operations';
import { adjoint, column, magnitudeAt, transposed, type View } from '../kernels/view';
import { analyse, splitColumns } from './dependence';
import { doubledResidual } from '../kernels/doubled';
import { termSizes } from './error-bound';
import type { Constraints } from './problem';
import { rowNormalizers } from './system';

export interface Reduced {
  readonly independent: Constraints;
  /** Throws `ERR_INFEASIBLE` if an x that meets the independent constraints misses another. */
  check(x: View): void;
}

/** Room for the rounding in a C and d that were computed, in units of the rank tolerance. */
const SLACK = 8;

export function reduceConstraints({ C, d }: Constraints, dtype: DType): Reduced {
  const level = clone(C);
  scaleColumns(level, level, normalizers(columnNorms(C, 'max'), C.dtype));
  const factors = rowNormalizers(level);
  scaleRows(level, level, factors);
  const analysis = analyse({ high: adjoint(level) }, dtype);
  if (analysis.rank === C.rows) return { independent: { C, d }, check: () => undefined };

  const { kept, dropped, relate } = splitColumns(analysis, reals(C.rows).fill(1));
  const N = relate().N.high;
  const tolerance = SLACK * analysis.tolerance;

  function check(x: View): void {
    const misses = doubledResidual({ high: d }, { high: C }, { high: x }).high;
    for (let j = 0; j < x.cols; j++) {
      const sizes = termSizes(C, columnNorms(transposed(column(x, j))));
      const miss = (i: number) => factors[i] * magnitudeAt(misses, i, j);
      const noise = (i: number) => factors[i] * tolerance * (sizes[i] + magnitudeAt(d, i, j));
      dropped.forEach((i, l) => {
        const allowed = kept.reduce(
          (sum, row, k) => sum + magnitudeAt(N, k, l) * (noise(row) + 2 * miss(row)),
          noise(i),
        );
        if (miss(i) <= allowed) return;
        throw new OrthantError(
          'ERR_INFEASIBLE',
          `the constraints contradict each other: where the others hold, row ${i} of Cx = d misses by ${magnitudeAt(misses, i, j)}`,
        );
      });
    }
  }
  return { independent: { C: selectRows(C, kept), d: selectRows(d, kept) }, check };
}
