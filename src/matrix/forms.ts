/** The forms that arguments take, and the dtypes that follow from them. */
import type { Complex, DType } from '../kernels/dtype';
import type { StoredMatrix } from './stored-matrix';

/** Any typed array of numbers, from any realm and over any buffer. */
export type NumericArray =
  | Float64Array
  | Float32Array
  | Int32Array
  | Uint32Array
  | Int16Array
  | Uint16Array
  | Int8Array
  | Uint8Array
  | Uint8ClampedArray;

// A wrong entry is reported against the member most like its array. Without the mutable one, which
// adds no values, that would be a typed array.

/** A vector of real numbers. */
export type RealVectorInput = number[] | readonly number[] | NumericArray;

/** A vector. A typed array is always real; complex entries are `{ re, im }`. */
export type VectorInput = (number | Complex)[] | readonly (number | Complex)[] | NumericArray;

/** A scijs `ndarray`, or anything laid out like one. Real, and read in place. */
export interface StridedInput {
  /** Entry (i, j) is `data[offset + i * stride[0] + j * stride[1]]`. */
  readonly data: RealVectorInput;
  /** `[rows, cols]`, or `[length]` for a vector. The tuples let TypeScript tell which a literal is. */
  readonly shape: readonly [number, number] | readonly [number] | readonly number[];
  /** The step along each dimension. By default row-major. */
  readonly stride?: readonly number[] | undefined;
  /** Where the first entry is. By default 0. */
  readonly offset?: number | undefined;
}

/** An ml-matrix matrix, recognized by its shape. */
export interface MlMatrixInput {
  /** The number of rows. */
  readonly rows: number;
  /** The number of columns. */
  readonly columns: number;
  /** Returns entry (i, j). */
  get(i: number, j: number): number;
}

/** A mathjs matrix, recognized by its shape. TypeScript cannot see its entries, and takes it for real. */
export interface MathjsInput {
  /** `[rows, cols]`, or `[length]` for a vector. */
  size(): number[];
  /** The rows, or the entries of a vector. */
  toArray(): unknown;
}

/** Every form a matrix argument can take. An array is an array of rows. */
export type MatrixInput =
  StoredMatrix<DType> | readonly VectorInput[] | StridedInput | MlMatrixInput | MathjsInput;

/** As `MatrixInput`, without complex entries, so that vectors in the results are typed arrays. */
export type RealMatrixInput =
  | StoredMatrix<'float64' | 'float32'>
  | readonly RealVectorInput[]
  | StridedInput
  | MlMatrixInput
  | MathjsInput;

/** One entry: a number, or `{ re, im }` in a complex matrix. */
export type Scalar<D extends DType> = D extends 'complex128' ? Complex : number;

/** The typed array that stores entries of a dtype; complex entries are interleaved. */
export type Storage<D extends DType> = D extends 'float32' ? Float32Array : Float64Array;

/** The dtype an argument is read as. An untyped argument counts as float64. */
export type DTypeOf<Input> = unknown extends Input
  ? 'float64'
  : Input extends { readonly dtype: infer D extends DType; readonly cols: number }
    ? D
    : Input extends readonly number[] | readonly (readonly number[])[]
      ? 'float64'
      : Input extends Float32Array | readonly Float32Array[] | { readonly data: Float32Array }
        ? 'float32'
        : Input extends readonly RealVectorInput[]
          ? 'float64'
          : Input extends readonly unknown[]
            ? 'complex128'
            : 'float64';

/** The dtype in which two meet: complex128 over float64 over float32. */
export type Promote<A extends DType, B extends DType> = A extends 'complex128'
  ? A
  : B extends 'float32'
    ? A
    : B;

/** The dtype of a result computed from two arguments. */
export type Common<A, B> = Promote<DTypeOf<A>, DTypeOf<B>>;

/** Whether an argument is a vector or a matrix, and so too the results that are shaped like it. */
export type Form = 'vector' | 'matrix';

/** The form of an argument. It is either for a mathjs or strided one whose type does not tell. */
export type FormOf<Input> = [Input] extends [VectorInput]
  ? 'vector'
  : [Input, RealMatrixInput] extends [MatrixInput, Input]
    ? 'matrix'
    : Input extends VectorInput | { readonly shape: readonly [number] }
      ? 'vector'
      : Input extends { readonly shape: readonly [number, number] }
        ? 'matrix'
        : Input extends StridedInput | MathjsInput
          ? Form
          : 'matrix';

/** The option that chooses a dtype. */
export interface DTypeOptions<D extends DType = 'float64'> {
  /** The type of the entries. */
  dtype?: D | undefined;
}
