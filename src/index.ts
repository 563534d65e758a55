export { type ErrorCode, OrthantError } from './errors';
export { type Backend, backend, type Configuration, configure } from './kernels/backend';
export type { Complex, DType } from './kernels/dtype';
export type { Simd } from './kernels/simd';
export { Matrix, type MatrixNorm } from './matrix/matrix';
export { SparseMatrix } from './matrix/sparse-matrix';
export type * from './matrix/types';
