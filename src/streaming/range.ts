/** Keeping a triangle within the range of double precision. */
import { OrthantError } from '../errors';
import { precision } from '../kernels/dtype';
import { indexOf, type View } from '../kernels/view';
import { dataNorms, type Triangle } from './triangle';

/** No column norm may pass this, since reflections need a factor of 4 to spare. */
export const LARGEST_NORM = 2 ** 1020;

export const SMALLEST_NORMAL = 2 ** -precision('float64').maxExponent;

export function outOfRange(T: Triangle, j: number, way: 'overflows' | 'underflows'): OrthantError {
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
