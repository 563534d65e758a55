/** Constraints of any rank: the redundant ones are set aside, and checked against the answer. */
import { OrthantError } from '../../errors';
import { normalizers, rowNormalizers } from '../../factor/scaling';
import { doubledResidual, mapParts } from '../../kernels/doubled';
import {
  clone,
  columnNorms,
  scaleColumns,
  scaleRows,
  selectRows,
  termSizes,
} from '../../kernels/operations';
import { adjoint, column, magnitudeAt, transposed, type View } from '../../kernels/view';
import type { GivenProblem } from '../problem';
import { analyse, inColumnOrder, splitColumns } from './analysis';
import type { Reduction } from './reduction';
import { relate } from './relation';

/**
 * How far a redundant constraint may miss, in units of the rank cut: C and d are each often computed,
 * by a few operations, and a miss adds their errors to those of the constraints that imply it.
 */
export const SLACK = 8;

/** A copy of C with its columns and then its rows of size 1, and the factors of the rows. */
export function levelConstraints(C: View): { level: View; factors: Float64Array } {
  const level = clone(C);
  scaleColumns(level, level, normalizers(columnNorms(level, 'max'), level.dtype));
  const factors = rowNormalizers(level);
  scaleRows(level, level, factors);
  return { level, factors };
}

/** Its solution throws `ERR_INFEASIBLE` if it meets the independent constraints and misses another. */
export function withIndependentConstraints(problem: GivenProblem): Reduction | undefined {
  if (problem.constraints === undefined) return undefined;
  const { C, d, names } = problem.constraints;
  const { level, factors } = levelConstraints(C.high);
  const analysis = analyse({ high: adjoint(level) }, problem);
  if (analysis.rank === level.rows) return undefined;

  const split = splitColumns(analysis);
  const { kept, dropped } = split;
  const N = relate(split).N.high;
  const tolerance = SLACK * analysis.cut;

  function check(x: View): void {
    const misses = doubledResidual(d, C, { high: x }).high;
    for (let j = 0; j < x.cols; j++) {
      const sizes = termSizes(C.high, columnNorms(transposed(column(x, j))));
      const miss = (i: number) => factors[i] * magnitudeAt(misses, i, j);
      const noise = (i: number) => factors[i] * tolerance * (sizes[i] + magnitudeAt(d.high, i, j));
      dropped.forEach((i, l) => {
        const allowed = kept.reduce(
          (sum, row, k) => sum + magnitudeAt(N, k, l) * (noise(row) + 2 * miss(row)),
          noise(i),
        );
        if (miss(i) <= allowed) return;
        const name = names?.[i] ?? `row ${i} of Cx = d`;
        throw new OrthantError(
          'ERR_INFEASIBLE',
          `the constraints contradict each other: where the others hold, ${name} misses by ${magnitudeAt(misses, i, j)}`,
        );
      });
    }
  }

  const select = (part: View) => selectRows(part, kept);
  const independent = { C: mapParts(C, select), d: mapParts(d, select) };
  return {
    problem: { ...problem, constraints: kept.length > 0 ? independent : undefined },
    restore(solution) {
      check(solution.x.high);
      const { multipliers = select(d.high) } = solution;
      return { ...solution, multipliers: inColumnOrder(split, multipliers) };
    },
  };
}
