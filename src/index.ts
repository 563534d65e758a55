export { type ErrorCode, OrthantError } from './errors';
export { cholesky, type CholeskyFactors, type CholeskyOptions } from './factor/cholesky';
export {
  givens,
  householder,
  packRotation,
  type Reflector,
  type Rotation,
  unpackRotation,
} from './factor/elementary';
export type { QRMethod } from './factor/factorize';
export * from './factor/pinv/pinv';
export type { Pivoting } from './factor/pivoted-qr';
export type { PivotPolicy, PivotState } from './factor/pivoting/policy';
export * from './factor/qr';
export { QR } from './factor/qr-result';
export type { RankOptions } from './factor/rank';
export { SparseQR, sparseQR, type SparseQROptions } from './factor/sparse/sparse-qr';
export * from './factor/svd/spectral';
export * from './factor/subspaces';
export * from './factor/utv';
export { type Backend, backend, type Configuration, configure } from './kernels/backend';
export type { Complex, DType } from './kernels/dtype';
export type { Simd } from './kernels/simd';
export { Arnoldi, arnoldi, type RitzPairs } from './krylov/arnoldi';
export * from './krylov/gmres/gmres';
export type { KrylovBasis } from './krylov/gmres/s-step';
export * from './krylov/least-squares/lstsq-iterative';
export { ilu0, jacobi, Preconditioner, ssor, type SsorOptions } from './krylov/preconditioners';
export type * from './krylov/types';
export { Matrix, type MatrixNorm } from './matrix/matrix';
export { SparseMatrix } from './matrix/sparse-matrix';
export type * from './matrix/types';
export type { Operator } from './matrix/operator';
export type { Prediction, PredictionOptions } from './models/bands';
export { CurveFit, curveFit } from './models/nonlinear/curve-fit';
export { lstsqNonlinear } from './models/nonlinear/lstsq-nonlinear';
export { NonlinearFit, type NonlinearStatistics } from './models/nonlinear/result';
export type * from './models/nonlinear/types';
export { regress, Regression } from './models/regress/regression';
export type * from './models/regress/types';
export { Basis } from './orthogonal/basis';
export { orthogonalityError } from './orthogonal/orthogonality';
export { orthogonalize } from './orthogonal/orthogonalize';
export type * from './orthogonal/types';
export {
  type BatchDType,
  type BatchFailure,
  type BatchFits,
  type BatchMatrices,
  type BatchOptions,
  type BatchVectors,
  lstsqBatch,
} from './solve/batch/lstsq-batch';
export type { Bounds } from './solve/bounds-option';
export { Fit, type FitStatistics } from './solve/result/fit';
export type { FitWarning } from './solve/result/warnings';
export { lstsq, solve } from './solve/lstsq';
export type { EqualityConstraints, LstsqOptions, WeightOptions } from './solve/options';
export { polyfit, PolynomialFit } from './models/polyfit';
export type { LstsqMethod } from './solve/problem';
export { stepwise, StepwiseFit, type StepwiseOptions } from './models/stepwise';
export { LeastSquares } from './streaming/accumulator';
export type * from './streaming/types';
