/** Kernels that reduce a matrix to a few numbers. */
import type { NormKind } from '../kernels';
import { hypot, rescaler } from '../scalar';
import { indexOf, setEntry, type View } from '../view';

/** Longer sums are halved, so that their error grows with the logarithm of the length. */
const LONGEST_RUN = 128;

/** From here up, what underflow took from a sum of squares is far below its rounding error. */
const SMALLEST_SAFE_SUM = 2 ** -900;

/** Sums something over `count` entries of column j, from row i down. */
type Sum = (A: View, i: number, j: number, count: number, factor: number) => number;

function pairwise(sum: Sum, A: View, i: number, j: number, count: number, factor: number): number {
  if (count <= LONGEST_RUN) return sum(A, i, j, count, factor);
  const half = count >> 1;
  return pairwise(sum, A, i, j, half, factor) + pairwise(sum, A, i + half, j, count - half, factor);
}

const sumOfSquares: Sum = (A, i, j, count, factor) => {
  const { data } = A;
  const isComplex = A.dtype === 'complex128';
  const step = isComplex ? 2 * A.rowStride : A.rowStride;
  let sum = 0;
  for (let index = indexOf(A, i, j); count > 0; count--, index += step) {
    const re = data[index] * factor;
    const im = isComplex ? data[index + 1] * factor : 0;
    sum += re * re + im * im;
  }
  return sum;
};

const sumOfMagnitudes: Sum = (A, i, j, count) => {
  const { data } = A;
  const isComplex = A.dtype === 'complex128';
  const step = isComplex ? 2 * A.rowStride : A.rowStride;
  let sum = 0;
  for (let index = indexOf(A, i, j); count > 0; count--, index += step) {
    sum += isComplex ? hypot(data[index], data[index + 1]) : Math.abs(data[index]);
  }
  return sum;
};

function oneNorm(A: View, j: number): number {
  return pairwise(sumOfMagnitudes, A, 0, j, A.rows, 1);
}

function maxNorm(A: View, j: number): number {
  const { data } = A;
  const isComplex = A.dtype === 'complex128';
  const step = isComplex ? 2 * A.rowStride : A.rowStride;
  let largest = 0;
  for (let index = indexOf(A, 0, j), count = A.rows; count > 0; count--, index += step) {
    const size = isComplex ? hypot(data[index], data[index + 1]) : Math.abs(data[index]);
    if (size <= largest) continue;
    if (Number.isNaN(size)) return NaN;
    largest = size;
  }
  return largest;
}

/** The length of column j. Only extreme columns are read more than once. */
export function twoNorm(A: View, j: number): number {
  const sum = pairwise(sumOfSquares, A, 0, j, A.rows, 1);
  if (sum >= SMALLEST_SAFE_SUM && sum < Infinity) return Math.sqrt(sum);
  const largest = maxNorm(A, j);
  if (largest === 0) return 0;
  const factor = rescaler(largest);
  return Math.sqrt(pairwise(sumOfSquares, A, 0, j, A.rows, factor)) / factor;
}

const NORMS = { one: oneNorm, two: twoNorm, max: maxNorm };

export function columnNorms(norms: View, A: View, kind: NormKind): void {
  const norm = NORMS[kind];
  for (let j = 0; j < A.cols; j++) setEntry(norms, j, 0, norm(A, j));
}

export function lowerBandwidth(A: View): number {
  const { data } = A;
  const lastPart = A.dtype === 'complex128' ? 1 : 0;
  const step = (lastPart + 1) * A.rowStride;
  let bandwidth = 0;
  for (let j = 0; j < A.cols; j++) {
    let index = indexOf(A, A.rows - 1, j);
    for (let i = A.rows - 1; i - j > bandwidth; i--, index -= step) {
      if (data[index] !== 0 || data[index + lastPart] !== 0) bandwidth = i - j;
    }
  }
  return bandwidth;
}
