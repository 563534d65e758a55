/** Pivoting by a function of the user's. */
import { invalid, OrthantError } from '../../errors';
import type { DType } from '../../kernels/dtype';
import { columnNorms } from '../../kernels/operations';
import { isList } from '../../matrix/arrays';
import type { Matrix } from '../../matrix/matrix';
import { toMatrix } from '../../matrix/output';
import { integer } from '../../options';
import { multiple } from '../scaling';
import type { PivotRule } from './blocks';

/** What a `PivotPolicy` chooses from. All of it is a copy, which the policy may keep or change. */
export interface PivotState<D extends DType = 'float64'> {
  /** How many pivots have been taken. */
  readonly step: number;
  /**
   * The columns not yet taken, less their parts along those that were, in an orthonormal basis.
   * Their lengths and angles are meaningful; their rows are not those of A.
   */
  readonly trailing: Matrix<D>;
  /** The 2-norm of each column of `trailing`: the diagonal entry of R that taking it would give. */
  readonly norms: Float64Array;
  /** Which column of A each column of `trailing` is. */
  readonly columns: Int32Array;
}

/**
 * Chooses the next pivot, or the next several in order, as indices into `state.trailing`. It is
 * called until min(m, n) are taken, and any beyond that number are ignored. A call costs O(mn), so
 * several pivots at a time are faster. `qr` throws `ERR_INVALID_ARGUMENT` for an empty list, or an
 * index that is repeated or out of range, and passes on whatever the policy throws.
 */
export type PivotPolicy<D extends DType = 'float64'> = (
  state: PivotState<D>,
) => number | readonly number[] | Int32Array;

function readPivots(answer: unknown, count: number, step: number): Int32Array {
  const name = `the pivot that the policy returned at step ${step}`;
  const list = isList(answer) ? answer : [answer];
  if (list.length === 0) throw invalid(name, 'an index or a list of at least one', answer);
  const pivots = new Set<number>();
  for (const entry of list) {
    const pivot = integer(0, count - 1)(entry, name);
    if (pivots.has(pivot)) {
      throw new OrthantError('ERR_INVALID_ARGUMENT', `${name}, ${pivot}, is in its list twice`);
    }
    pivots.add(pivot);
  }
  return Int32Array.from(pivots);
}

/** `factor` is what the matrix has been scaled by, which the policy is not to see. @internal */
export function policyRule(policy: PivotPolicy<DType>, factor: number): PivotRule {
  let step = 0;
  return (scaled, { columns }) => {
    const trailing = multiple(scaled, 1 / factor);
    const norms = columnNorms(trailing).slice();
    const answer = policy({ step, trailing: toMatrix(trailing), norms, columns: columns.slice() });
    const pivots = readPivots(answer, scaled.cols, step).subarray(0, scaled.rows);
    step += pivots.length;
    return pivots;
  };
}
