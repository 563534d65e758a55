/** What a `QR` holds, as plain data, and what is derived from it on first need. */
import { columnNorms } from '../kernels/operations';
import type { View } from '../kernels/view';
import { type Complete, completeOrthogonal } from './cod';
import { conditionNumber } from './condition';
import type { Factorization } from './factorize';
import { numericalRank, type RankCriteria } from './rank';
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
  return (state.thinQ ??= leadingColumns(state.Q, state.R.rows));
}

export function normsOf(state: QRState): Float64Array {
  return (state.norms ??= columnNorms(state.R));
}

export function rankOf(state: QRState): number {
  return (state.rank ??= numericalRank(state.R, describe(state.Q).rows, state));
}

export function condOf(state: QRState): number {
  return (state.cond ??= conditionNumber(state.R));
}

export function completed(state: QRState): Complete {
  const { rcond, scales } = state;
  return (state.complete ??= completeOrthogonal(state, { rcond, scales, rank: rankOf(state) }));
}
