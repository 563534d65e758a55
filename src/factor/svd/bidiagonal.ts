/** The bidiagonal form of a matrix of any scale: QR first if it is tall, then reflectors on both sides. */
import { reserve } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { reals } from '../../kernels/operations';
import { QR_BEFORE_BIDIAGONAL } from '../../kernels/tuning';
import { block, columnRange, vectorView, type View } from '../../kernels/view';
import { factorize } from '../factorize';
import { reserveReflectors } from '../householder-qr';
import { moderated } from '../scaling';
import { compose, type Unitary } from '../unitary';

/** An upper bidiagonal matrix. It has one more column than rows if e is as long as d. */
export interface Band {
  readonly d: Float64Array;
  /** The superdiagonal. */
  readonly e: Float64Array;
}

/** B is non-negative, and has the singular values of factor·A. The factor keeps it moderate. */
export interface ScaledBand extends Band {
  readonly factor: number;
}

/** factor·A = U·[B; 0]·Vᴴ. */
export interface Bidiagonal extends ScaledBand {
  readonly U: Unitary;
  readonly V: Unitary;
}

/** What is to be reduced, factor·A or its R, and room for the band. */
function prepare(A: View): ScaledBand & { readonly core: View; readonly Q?: Unitary } {
  const { scaled, factor } = moderated(A);
  const [d, e] = [reals(A.cols), reals(Math.max(0, A.cols - 1))];
  const { entries, rowsPerColumn } = QR_BEFORE_BIDIAGONAL;
  if (A.rows < rowsPerColumn * A.cols || A.rows * A.cols < entries)
    return { core: scaled, d, e, factor };
  const { Q, R } = factorize(scaled);
  return { core: R, Q, d, e, factor };
}

/** For m ≥ n. At most 4mn² − 4n³/3 flops. */
export function bidiagonalBand(A: View): ScaledBand {
  const { core, d, e, factor } = prepare(A);
  kernels().bidiagonalize(vectorView(d), vectorView(e), core);
  return { d, e, factor };
}

/** The same band, and the reflectors that lead to it. */
export function bidiagonalForm(A: View): Bidiagonal {
  const { core, Q, d, e, factor } = prepare(A);
  const n = core.cols;
  const both = reserve(core.rows, 2 * n, A.dtype);
  const left = reserveReflectors(columnRange(both, 0, n));
  const right = reserveReflectors(block(both, 0, n, n));
  kernels().bidiagonalize(vectorView(d), vectorView(e), core, left, right);
  const U: Unitary = { kind: 'reflectors', levels: [left] };
  return { U: Q ? compose(Q, U) : U, V: { kind: 'reflectors', levels: [right] }, d, e, factor };
}
