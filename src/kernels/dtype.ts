/** The type of a matrix's entries. A `'complex128'` entry is two doubles: real part, imaginary part. */
export type DType = 'float64' | 'float32' | 'complex128';

/** A complex number. */
export interface Complex {
  /** The real part. */
  readonly re: number;
  /** The imaginary part. */
  readonly im: number;
}

/** @internal */
export const DTYPES: readonly DType[] = ['float64', 'float32', 'complex128'];

/** @internal */
export interface Precision {
  /** The unit roundoff u: half the distance from 1 to the next number. */
  readonly unitRoundoff: number;
  /** 2^±e is a normal number for every e up to this. */
  readonly maxExponent: number;
}

const DOUBLE: Precision = { unitRoundoff: 2 ** -53, maxExponent: 1022 };
const SINGLE: Precision = { unitRoundoff: 2 ** -24, maxExponent: 126 };

/** @internal */
export function precision(dtype: DType): Precision {
  return dtype === 'float32' ? SINGLE : DOUBLE;
}

/** How many array elements one entry takes. @internal */
export function partsOf(dtype: DType): 1 | 2 {
  return dtype === 'complex128' ? 2 : 1;
}

/** The narrowest type that holds both. @internal */
export function promote(a: DType, b: DType): DType {
  if (a === b) return a;
  return a === 'complex128' || b === 'complex128' ? 'complex128' : 'float64';
}

/** The bytes of one entry. @internal */
export function bytesOf(dtype: DType): number {
  return dtype === 'float32' ? 4 : 8 * partsOf(dtype);
}
