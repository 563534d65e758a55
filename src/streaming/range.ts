/** Keeping a triangle within the range of double precision. */
import { OrthantError } from '../errors';
import { precision } from '../kernels/dtype';
import { indexOf, magnitudeAt, type View } from '../kernels/view';
import type { Rows } from './rows';
import { dataNorms, type Shape, type Triangle } from './triangle';

/** No column norm may pass this, since reflections need a factor of 4 to spare. */
export const LARGEST_NORM = 2 ** 1020;

export const SMALLEST_NORMAL = 2 ** -precision('float64').maxExponent;

/** Not even 2⁵³ rows with entries below this change a norm that is near `LARGEST_NORM`. */
const HARMLESS = 2 ** 960;

export function outOfRange(T: Shape, j: number, way: 'overflows' | 'underflows'): OrthantError {
  const place = j < T.cols ? `column ${j} of A` : `column ${j - T.cols} of b`;
  return new OrthantError(
    'ERR_NOT_FINITE',
    `the weighted norm of ${place} ${way}; rescale the data or the weights`,
  );
}

/** If the norm of a column is too large, `blame` has the first chance to throw a more exact error. */
export function checkNorms(T: Triangle, norms = dataNorms(T), blame?: () => void): void {
  const j = norms.findIndex((norm) => !(norm <= LARGEST_NORM));
  if (j < 0) return;
  blame?.();
  throw outOfRange(T, j, 'overflows');
}

/** Multiplies the data by `factor`. A subnormal number would stick instead of fading, so it goes. */
export function fade({ entries, spare, residualNorms }: Triangle, factor: number): void {
  const scale = (data: View['data'], end: number) => {
    for (let k = 0; k < end; k++) {
      const faded = data[k] * factor;
      data[k] = Math.abs(faded) < SMALLEST_NORMAL ? 0 : faded;
    }
  };
  scale(entries.data, indexOf(spare, 0, 0));
  scale(residualNorms, residualNorms.length);
}

/** Whether a weighted entry can neither overflow a norm nor underflow. */
export function isHarmless(entry: number, factor: number): boolean {
  const size = Math.abs(entry * factor);
  return entry === 0 || (size < HARMLESS && size >= SMALLEST_NORMAL);
}

/** The columns of [A b] in which a weight takes some entry out of the normal range. */
export function underflowingColumns(T: Shape, { A, b, starts, factors }: Rows): Set<number> {
  const columns = new Set<number>();
  const inspect = (X: View, i: number, factor: number, first: number) => {
    for (let j = 0; j < X.cols; j++) {
      const size = magnitudeAt(X, i, j);
      if (size >= SMALLEST_NORMAL && size * factor < SMALLEST_NORMAL) columns.add(first + j);
    }
  };
  factors?.forEach((factor, i) => {
    if (factor >= 1 || factor === 0) return;
    inspect(A, i, factor, starts?.[i] ?? 0);
    inspect(b, i, factor, T.cols);
  });
  return columns;
}
