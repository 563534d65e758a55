/** Determinants from a QR (Golub and Businger 1964, section 6): |det A| is the product of R's diagonal. */
import { OrthantError } from '../errors';
import { allocate } from '../kernels/allocate';
import type { Complex } from '../kernels/dtype';
import type { Reflectors } from '../kernels/kernels';
import { clone } from '../kernels/operations';
import { complexAt, realAt, setEntry, type View } from '../kernels/view';
import { reflect } from './householder-qr';
import { isPartial, type QRState } from './qr-state';
import { squareTriangle } from './rank';
import { normalizer } from './scaling';
import { describe, leadingColumns, type Unitary } from './unitary';

/** A number of magnitude 1 is kept as its angle over π, so that a real one stays exactly ±1. */
type HalfTurns = number;

function permutationPhase(order: Int32Array): HalfTurns {
  const isSeen = new Uint8Array(order.length);
  let exchanges = 0;
  for (let first = 0; first < order.length; first++) {
    if (isSeen[first]) continue;
    for (let j = order[first]; j !== first; j = order[j], exchanges++) isSeen[j] = 1;
  }
  return exchanges % 2;
}

/** det(I − τvvᴴ) = −τ/τ̄, unless τ = 0. */
function reflectorsPhase({ T, signs }: Reflectors): HalfTurns {
  let phase = 0;
  for (let j = 0; j < T.cols; j++) {
    const { re, im } = complexAt(T, j % T.rows, j);
    if (re !== 0 || im !== 0) phase += 1 + (2 * Math.atan2(im, re)) / Math.PI;
    phase = (phase + +(realAt(signs, j) < 0)) % 2;
  }
  return phase;
}

/** Of det Q. Stored columns and rotations are formed and reflected: the R of a unitary matrix is I. */
function unitaryPhase(Q: Unitary): HalfTurns {
  if (Q.kind === 'order') return permutationPhase(Q.order);
  if (Q.kind === 'product') return (unitaryPhase(Q.outer) + unitaryPhase(Q.inner)) % 2;
  if (Q.kind === 'reflectors' && Q.levels.length === 1) return reflectorsPhase(Q.levels[0]);
  const { rows } = describe(Q);
  return reflectorsPhase(reflect(clone(leadingColumns(Q, rows)), rows).reflectors);
}

/** The product of the k singular values as mantissa·2^exponent, which neither overflows nor underflows. */
function volume(state: QRState): { mantissa: number; exponent: number } {
  if (isPartial(state)) return { mantissa: 0, exponent: 0 };
  const R = squareTriangle(state.R);
  let [mantissa, exponent] = [1, 0];
  const normalized = (x: number) => {
    const factor = normalizer(x, 'float64');
    exponent -= Math.round(Math.log2(factor));
    return x * factor;
  };
  for (let j = 0; j < R.rows; j++) mantissa = normalized(mantissa * normalized(realAt(R, j, j)));
  return { mantissa, exponent: mantissa === 0 ? 0 : exponent };
}

export function logDeterminantOf(state: QRState): number {
  const { mantissa, exponent } = volume(state);
  return Math.log(mantissa) + exponent * Math.LN2;
}

function polarToComplex(magnitude: number, phase: HalfTurns): Complex {
  if (magnitude === 0) return { re: 0, im: 0 };
  const sine = Number.isInteger(phase) ? 0 : Math.sin(Math.PI * phase);
  return { re: magnitude * Math.cos(Math.PI * phase), im: magnitude * sine };
}

/** For a square A. The result is 1×1, and in double whatever the precision of A. */
export function determinantOf(state: QRState): View {
  const { mantissa, exponent } = volume(state);
  const half = exponent >> 1;
  const magnitude = mantissa * 2 ** half * 2 ** (exponent - half);
  if (magnitude === Infinity) {
    throw new OrthantError('ERR_NOT_FINITE', 'the determinant overflows; use logDeterminant()');
  }
  const { Q, R, permutation } = state;
  const { re, im } = polarToComplex(
    magnitude,
    unitaryPhase(Q) + (permutation ? permutationPhase(permutation) : 0),
  );
  const result = allocate(1, 1, R.dtype === 'complex128' ? 'complex128' : 'float64');
  setEntry(result, 0, 0, re, im);
  return result;
}
