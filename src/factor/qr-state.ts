/** What a `QR` holds, as plain data, and what is derived from it on first need. */
import { compact } from '../kernels/compact';
import { columnNorms, selectColumns, stack } from '../kernels/operations';
import type { View } from '../kernels/view';
import { type Complete, completeOrthogonal } from './cod';
import { conditionNumber } from './condition';
import type { Factorization } from './factorize';
import { factorNoise, judged, needsRows, numericalRank, type RankCriteria } from './rank';
import { describe, leadingColumns } from './unitary';

export interface QRState extends Factorization, RankCriteria {
  /** Absent if the columns were not pivoted. */
  readonly permutation?: Int32Array;
  thinQ?: View;
  /** Of the columns of R. An update hands them on, so they may be inexact: see updating/sizes.ts. */
  norms?: Float64Array;
  rank?: number;
  cond?: number;
  complete?: Complete;
}

export function thinQ(state: QRState): View {
  return (state.thinQ ??= compact(leadingColumns(state.Q, state.R.rows)));
}

export function normsOf(state: QRState): Float64Array {
  return (state.norms ??= compact(columnNorms(state.R)));
}

export function rankOf(state: QRState): number {
  const { Q, R, rcond, scales, noise = factorNoise(describe(Q).rows, R.dtype) } = state;
  return (state.rank ??= numericalRank(R, { rcond, scales, noise }));
}

/**
 * The state of a new factorization of A. Its rank waits until it is asked for, unless that would
 * need A, which is not kept. `isIntact` says that A has not been overwritten.
 */
export function freshState(A: View, state: QRState, isIntact: boolean): QRState {
  const { Q, R, method, permutation, rcond } = state;
  let rank: number | undefined;
  if (isIntact && rcond === undefined && needsRows(state, A.rows)) {
    ({ rank } = judged(permutation ? selectColumns(A, permutation) : A, state));
  }
  const noise = isIntact && !isPartial(state) ? 0 : factorNoise(A.rows, A.dtype, method);
  return { Q, R, method, permutation, rcond, rank, noise };
}

/** Whether the factorization stopped before min(m, n) steps. */
export function isPartial({ Q, R }: QRState): boolean {
  return R.rows < Math.min(describe(Q).rows, R.cols);
}

/** The same product with all min(m, n) rows of R, which an update may need. */
export function unabridged(state: QRState): QRState {
  if (!isPartial(state)) return state;
  const { Q, R, method, permutation, rcond } = state;
  return { Q, R: stack([R], Math.min(describe(Q).rows, R.cols)), method, permutation, rcond };
}

export function condOf(state: QRState): number {
  return (state.cond ??= conditionNumber(state.R));
}

export function completed(state: QRState): Complete {
  return (state.complete ??= compact(completeOrthogonal(state, rankOf(state))));
}
