/** NumPy's element types, and how each becomes floating point. */
import type { DType } from '../../kernels/dtype';

/** Numbers from bytes in the order of this machine. */
type Decode = (buffer: ArrayBufferLike) => Float64Array | Float32Array;

export interface ElementType {
  /** The narrowest dtype that holds it. */
  readonly dtype: DType;
  /** The bytes of one number; a complex entry has two. */
  readonly width: 1 | 2 | 4 | 8;
  readonly decode: Decode;
}

/** The mark of this machine's byte order. */
export const NATIVE_ORDER = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1 ? '<' : '>';

type IntegerArray = { readonly length: number; readonly [k: number]: number | bigint };

/** Integers past 2⁵³ round to the nearest double. */
function integers(
  width: ElementType['width'],
  Stored: new (buffer: ArrayBufferLike) => IntegerArray,
): ElementType {
  const decode: Decode = (buffer) => {
    const stored = new Stored(buffer);
    const numbers = new Float64Array(stored.length);
    for (let k = 0; k < numbers.length; k++) numbers[k] = Number(stored[k]);
    return numbers;
  };
  return { dtype: 'float64', width, decode };
}

/** IEEE binary16: a sign, five bits of exponent and ten of fraction. */
function fromHalf(bits: number): number {
  const sign = bits >> 15 ? -1 : 1;
  const exponent = (bits >> 10) & 31;
  const fraction = bits & 1023;
  if (exponent === 31) return fraction === 0 ? sign * Infinity : NaN;
  return (sign * (exponent === 0 ? 2 * fraction : (1024 + fraction) * (1 << exponent))) / 2 ** 25;
}

const singles: Decode = (buffer) => new Float32Array(buffer);
const doubles: Decode = (buffer) => new Float64Array(buffer);
const halves: Decode = (buffer) => new Float32Array(new Uint16Array(buffer)).map(fromHalf);
const booleans: Decode = (buffer) => new Float64Array(new Uint8Array(buffer)).map(Math.sign);

/** By kind and size in bytes, as a header spells them. */
export const ELEMENT_TYPES: Partial<Record<string, ElementType>> = {
  b1: { dtype: 'float64', width: 1, decode: booleans },
  i1: integers(1, Int8Array),
  i2: integers(2, Int16Array),
  i4: integers(4, Int32Array),
  i8: integers(8, BigInt64Array),
  u1: integers(1, Uint8Array),
  u2: integers(2, Uint16Array),
  u4: integers(4, Uint32Array),
  u8: integers(8, BigUint64Array),
  f2: { dtype: 'float32', width: 2, decode: halves },
  f4: { dtype: 'float32', width: 4, decode: singles },
  f8: { dtype: 'float64', width: 8, decode: doubles },
  c8: { dtype: 'complex128', width: 4, decode: (buffer) => new Float64Array(singles(buffer)) },
  c16: { dtype: 'complex128', width: 8, decode: doubles },
};
