/**
 * Givens QR (Golub and Van Loan, section 5.2), which rotates only inside the band of A. A rotation
 * combines two rows, so it works on copies in which rows are contiguous.
 */
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { fastEliminate, fastRotate } from '../kernels/fast-rotations';
import type { Sweep } from '../kernels/kernels';
import { clone, cloneByRows, scaleRows } from '../kernels/operations';
import {
  block,
  broadcast,
  columnRange,
  complexAt,
  conjugated,
  magnitudeAt,
  rowRange,
  setEntry,
  transposed,
  type View,
} from '../kernels/view';
import type { FactorsOf, Operations } from './unitary-operations';

/** Qᴴ is the sweeps in order, and then a division of the leading rows by `phases`. */
export interface Rotations {
  readonly kind: 'rotations';
  readonly rows: number;
  readonly sweeps: readonly Sweep[];
  readonly phases: View;
  /** If present the sweeps are fast ones, which multiply to Mᴴ, and these are the √dᵢ of Q = MD^(−1/2). */
  readonly lengths?: Float64Array;
}

/** Multiplies the leading rows of A, one for each phase. */
function multiplyRows(A: View, phases: View): void {
  const top = rowRange(A, 0, phases.rows);
  kernels().scale(top, top, broadcast(phases, top.rows, top.cols), 'multiply');
}

/** Rotates a pair of entries, in place, to (r, 0). Returns c and s, as a column. */
export function rotatePair(pair: View): View {
  const rotations = allocate(2, 1, pair.dtype);
  kernels().eliminate(pair, { rotations, keep: 0, keepStep: 0, zero: 1, zeroStep: 0 }, 0, 0);
  return rotations;
}

/**
 * Divides each row of R by the phase of its diagonal entry, and returns the phases. A rotation
 * leaves that entry real and non-negative, but not every row ends with one.
 */
function removePhases(R: View): View {
  const phases = allocate(R.rows, 1, R.dtype);
  for (let j = 0; j < R.rows; j++) {
    const entry = complexAt(R, j, j);
    setEntry(phases, j, 0, entry.re < 0 ? -1 : 1);
    if (entry.im === 0 && entry.re >= 0) continue;
    const size = magnitudeAt(R, j, j);
    if (entry.im !== 0) {
      // The cosine for (rⱼⱼ, 0) has unit length even when rⱼⱼ is subnormal.
      const pair = allocate(2, 1, R.dtype);
      setEntry(pair, 0, 0, entry.re, entry.im);
      const { re, im } = complexAt(rotatePair(pair), 0);
      setEntry(phases, j, 0, re, im);
    }
    setEntry(R, j, j, size);
    multiplyRows(block(R, j, j + 1, 1), conjugated(rowRange(phases, j, 1)));
  }
  return phases;
}

/** Clears the band below the diagonal of a copy of A, by one sweep for each column. */
function sweepColumns(
  A: View,
  numbersPerRotation: number,
  eliminate: (band: View, sweep: Sweep) => void,
): { sweeps: Sweep[]; T: View } {
  const { rows: m, cols: n, dtype } = A;
  const k = Math.min(m, n);
  const lower = kernels().lowerBandwidth(A);
  const upper = kernels().lowerBandwidth(transposed(A));
  const work = cloneByRows(A);

  const sweeps: Sweep[] = [];
  for (let j = 0; j < k; j++) {
    const count = Math.min(lower, m - 1 - j);
    if (count === 0) continue;
    const rotations = allocate(numbersPerRotation, count, dtype);
    const sweep = { rotations, keep: j, keepStep: 0, zero: j + 1, zeroStep: 1 };
    eliminate(columnRange(work, j, Math.min(n - j, lower + upper + 1)), sweep);
    sweeps.push(sweep);
  }
  return { sweeps, T: clone(rowRange(work, 0, k)) };
}

/** With p subdiagonals and q superdiagonals: O(np(p + q)) flops, so 3n² for Hessenberg. Keeps A. */
export function givensQR(A: View): FactorsOf<Rotations> {
  const { sweeps, T: R } = sweepColumns(A, 2, (band, sweep) =>
    kernels().eliminate(band, sweep, 0, 0),
  );
  return { Q: { kind: 'rotations', rows: A.rows, sweeps, phases: removePhases(R) }, R };
}

/** Algorithm 5.2.4: MᴴA = T and MᴴM = D, so R = D^(−1/2)T. Two thirds of the flops, and m square roots. */
export function fastGivensQR(A: View): FactorsOf<Rotations> {
  const d = new Float64Array(A.rows).fill(1);
  const { sweeps, T: R } = sweepColumns(A, 3, (band, sweep) => fastEliminate(band, sweep, d));
  const lengths = d.map(Math.sqrt);
  scaleRows(R, R, lengths.subarray(0, R.rows), 'divide');
  return { Q: { kind: 'rotations', rows: A.rows, sweeps, phases: removePhases(R), lengths }, R };
}

export const rotationOperations: Operations<Rotations> = {
  describe: ({ rows, phases }) => ({ rows, dtype: phases.dtype }),
  convert: (Q, dtype) => ({
    ...Q,
    sweeps: Q.sweeps.map((sweep) => ({ ...sweep, rotations: clone(sweep.rotations, dtype) })),
    phases: clone(Q.phases, dtype),
  }),
  apply({ sweeps, phases, lengths }, C, adjoint) {
    const work = cloneByRows(C);
    const rotate = (sweep: Sweep) =>
      lengths ? fastRotate(work, sweep, !adjoint) : kernels().rotate(work, sweep, !adjoint);
    if (adjoint) sweeps.forEach(rotate);
    if (lengths) scaleRows(work, work, lengths, 'divide');
    multiplyRows(work, adjoint ? conjugated(phases) : phases);
    if (!adjoint) sweeps.toReversed().forEach(rotate);
    kernels().copy(C, work, 'all');
  },
};
