/** Eigenvalues and eigenvectors of a small matrix, such as the projection that Arnoldi gives. */
import { normalizer } from '../factor/scaling';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { type Complex, precision } from '../kernels/dtype';
import {
  clone,
  columnNorms,
  entryNorm,
  product,
  scaleColumns,
  selectColumns,
} from '../kernels/operations';
import {
  block,
  broadcast,
  column,
  complexAt,
  complexPart,
  conjugated,
  diagonal,
  magnitudeAt,
  rowRange,
  setEntry,
  type View,
} from '../kernels/view';
import { schur } from './schur';

export interface Eigenpairs {
  /** By falling magnitude. Those of a real matrix are real or in adjacent conjugate pairs. */
  readonly values: Complex[];
  /** Complex, with a unit column for each value. */
  readonly vectors: View;
}

const { unitRoundoff } = precision('complex128');

export function distance(a: Complex, b: Complex): number {
  return Math.hypot(a.re - b.re, a.im - b.im);
}

/** The candidate that scores least, and of equals the first. */
export function least<T>(candidates: Iterable<T>, score: (candidate: T) => number): T {
  const scored = Array.from(candidates, (candidate) => ({ candidate, score: score(candidate) }));
  return scored.reduce((best, next) => (next.score < best.score ? next : best)).candidate;
}

/** Of an upper triangular T of norm about 1, whose diagonal this spoils. */
function triangularEigenvectors(T: View, values: Complex[]): View {
  const Y = allocate(T.rows, T.cols, T.dtype);
  values.forEach(({ re, im }, j) => {
    for (let i = 0; i < j; i++) {
      setEntry(T, i, i, values[i].re - re, values[i].im - im);
      if (magnitudeAt(T, i, i) < unitRoundoff) setEntry(T, i, i, unitRoundoff);
    }
    const y = column(Y, j);
    setEntry(y, j, 0, 1);
    kernels().add(rowRange(y, 0, j), block(T, 0, j, j, 1), -1, 0);
    kernels().solveTriangular(rowRange(y, 0, j), block(T, 0, 0, j, j), 'upper');
    const norm = entryNorm(y);
    if (Number.isFinite(norm)) return kernels().add(y, y, 1 / norm, 0);
    // Only a long Jordan chain overflows, and all its values have the one vector.
    const twin = least(values.slice(0, j).keys(), (i) => distance(values[i], values[j]));
    kernels().copy(y, column(Y, twin), 'all');
  });
  return Y;
}

/** Scales y so that its largest entry is real and positive. */
function fixPhase(y: View): void {
  const top = least(new Array(y.rows).keys(), (i) => -magnitudeAt(y, i));
  kernels().scale(y, y, broadcast(clone(rowRange(y, top, 1)), y.rows, 1), 'divide');
}

/** Restores the symmetry that complex arithmetic has blurred, and returns the groups of one or two. */
function pairConjugates(values: Complex[], Y: View): number[][] {
  const groups = [];
  const unpaired = new Set(values.keys());
  // The backward error of the Schur form of a matrix of norm 1: a few u for each sweep over a value.
  const noise = 4 * values.length * unitRoundoff;
  for (const j of [...unpaired].sort((a, b) => values[b].im - values[a].im)) {
    if (!unpaired.delete(j)) continue;
    const { re, im } = values[j];
    const mirror = { re, im: -im };
    const twin = im > noise ? least([j, ...unpaired], (i) => distance(values[i], mirror)) : j;
    if (twin === j) {
      values[j] = { re, im: 0 };
      kernels().fill(complexPart(column(Y, j), 1), 0, 0);
    } else {
      unpaired.delete(twin);
      values[twin] = mirror;
      kernels().copy(column(Y, twin), conjugated(column(Y, j)), 'all');
    }
    groups.push(twin === j ? [j] : [j, twin]);
  }
  return groups;
}

/** Of a square matrix of any dtype, in double precision. O(n³). */
export function eigenpairs(A: View): Eigenpairs {
  const T = clone(A, 'complex128');
  const factor = normalizer(entryNorm(T, 'max'), T.dtype);
  kernels().add(T, T, factor, 0);
  const U = schur(T);
  const values = Array.from({ length: T.rows }, (_, j) => complexAt(diagonal(T), j));
  const Y = product(U, triangularEigenvectors(T, values));
  values.forEach((_, j) => fixPhase(column(Y, j)));

  const groups = A.dtype === 'complex128' ? values.map((_, j) => [j]) : pairConjugates(values, Y);
  scaleColumns(Y, Y, columnNorms(Y), 'divide');
  const size = ([j]: number[]) => Math.hypot(values[j].re, values[j].im);
  const order = groups.sort((a, b) => size(b) - size(a)).flat();
  return {
    values: order.map((j) => ({ re: values[j].re / factor, im: values[j].im / factor })),
    vectors: selectColumns(Y, Int32Array.from(order)),
  };
}
