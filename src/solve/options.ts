/** The options of a fit, and the problem that they make of A and b. */
import { OrthantError } from '../errors';
import { checkHermitian } from '../factor/cholesky';
import { type RankOptions, readRcond } from '../factor/rank';
import { sparseConverted } from '../kernels/csr-transforms';
import { type DType, promote } from '../kernels/dtype';
import type { Csr } from '../kernels/kernels';
import { entryNorm, identityPermutation, reals, selectRows, stack } from '../kernels/operations';
import { broadcast, type View } from '../kernels/view';
import { checkFinite, checkRows, type Operand, shapeOf } from '../matrix/checks';
import { promoted, readMatrix, readOperand, readReals, withDType } from '../matrix/input';
import { SparseMatrix } from '../matrix/sparse-matrix';
import type { MatrixInput, RealVectorInput, VectorInput } from '../matrix/types';
import {
  boolean,
  deferred,
  nonNegative,
  oneOf,
  type Read,
  type Reader,
  readOptions,
} from '../options';
import { type Bounds, type Box, readBounds } from './bounds-option';
import { LSTSQ_METHODS } from './methods/index';
import {
  type Constraints,
  type GivenProblem,
  type LstsqMethod,
  type Problem,
  type SparseProblem,
  workingType,
} from './problem';
import { asSparseData } from './routes/sparse';

/** Equations Cx = d that the solution must meet. They may be redundant. */
export interface EqualityConstraints {
  /** A row for each equation, and a column for each unknown. */
  C: MatrixInput;
  /** One vector for all right-hand sides, or a matrix with a column for each. */
  d: VectorInput | MatrixInput;
}

/** The option that weighs the rows of a fit. */
export interface WeightOptions {
  /**
   * Minimizes Σwᵢ|rᵢ|², so a weight is an inverse variance. Zero leaves a row out, even one that holds
   * NaN. However far apart the weights are, they lower neither the rank nor the accuracy.
   */
  weights?: RealVectorInput | undefined;
}

/** Options of `lstsq`. All may be combined, but for `bounds` with `rcond`. */
export interface LstsqOptions extends RankOptions, WeightOptions {
  /** By default `'auto'`: the fastest route that can be certified, at any rank. */
  method?: LstsqMethod | 'auto' | undefined;
  /**
   * The m×m covariance Σ of the errors in b: minimizes rᴴΣ⁻¹r, by Paige's method, in O(m³). With
   * `weights`, Σ is the covariance of the weighted errors √wᵢ·rᵢ. It may be semidefinite: an
   * observation, or a combination of them, that has no variance is then met exactly.
   */
  errorCovariance?: MatrixInput | undefined;
  /**
   * Adds ridge·‖x‖² to what is minimized or, given a value for each unknown, Σ ridgeⱼ·|xⱼ|². A zero
   * there spares an intercept. By default 0.
   */
  ridge?: number | RealVectorInput | undefined;
  /** Equations that hold exactly. */
  constraints?: EqualityConstraints | undefined;
  /**
   * Limits on real unknowns, such as `{ lower: 0 }` for a non-negative fit. Not with `rcond`. The
   * statistics and `errorBound` are those of the fit with the active bounds as constraints.
   */
  bounds?: Bounds | undefined;
  /**
   * Which solution to give when there are many: by default the one of least ‖x‖, or a `'basic'` one,
   * with at most `rank` entries that are not zero.
   */
  solution?: 'minimum-norm' | 'basic' | undefined;
  /** Whether to correct the solution from residuals in doubled precision. By default true. */
  refine?: boolean | undefined;
}

/** A number is judged at once, and a vector once the columns are known. */
const numberOrDeferred: Reader<unknown> = (value, name) =>
  typeof value === 'object' && value !== null ? value : nonNegative(value, name);

/** @internal */
export const lstsqReaders = {
  method: oneOf(['auto', ...LSTSQ_METHODS]),
  weights: deferred,
  errorCovariance: deferred,
  ridge: numberOrDeferred,
  constraints: deferred,
  bounds: deferred,
  rcond: readRcond,
  solution: oneOf(['minimum-norm', 'basic']),
  refine: boolean,
};

function readNonNegative(
  input: unknown,
  name: string,
  length: number,
  source: string,
): Float64Array {
  const values = readReals(input, name, length, source);
  let i = 0;
  while (i < length && values[i] >= 0) i++;
  if (i === length) return values;
  throw new OrthantError(
    'ERR_INVALID_ARGUMENT',
    `${name}[${i}] is ${values[i]}; ${name} must not be negative`,
  );
}

/** `source` is as for `checkRows`. @internal */
export function readWeights(
  input: unknown,
  rows: number,
  source: string,
): Float64Array | undefined {
  return input === undefined ? undefined : readNonNegative(input, 'weights', rows, source);
}

/** From what `lstsqReaders` let through. @internal */
export function readRidge(input: unknown, cols: number): Float64Array | undefined {
  if (!input || cols === 0) return undefined;
  if (typeof input === 'number') return reals(cols).fill(input);
  const ridge = readNonNegative(input, 'ridge', cols, 'the columns of A');
  return ridge.some((value) => value > 0) ? ridge : undefined;
}

/** For unknowns of this number and dtype. @internal */
export function readBox(
  { bounds, rcond }: Pick<Read<typeof lstsqReaders>, 'bounds' | 'rcond'>,
  { cols, dtype }: Pick<View, 'cols' | 'dtype'>,
): Box | undefined {
  if (bounds === undefined) return undefined;
  if (dtype === 'complex128')
    throw new OrthantError('ERR_INVALID_ARGUMENT', 'bounds need real data, but these are complex');
  if (rcond !== undefined)
    throw new OrthantError(
      'ERR_INVALID_ARGUMENT',
      'bounds cannot be combined with rcond; use a ridge',
    );
  return readBounds(bounds, cols, 'the columns of A');
}

/** X with zeros in its rows of weight zero, if those could matter to a check that it is finite. @internal */
export function masked(X: View, weights: Float64Array | undefined): View {
  if (!weights?.includes(0) || Number.isFinite(entryNorm(X, 'max'))) return X;
  const order = identityPermutation(X.rows).map((i) => (weights[i] > 0 ? i : X.rows));
  return selectRows(stack([X], X.rows + 1), order);
}

/** Throws `ERR_NOT_FINITE`, naming the cell, unless every row of positive weight is finite. @internal */
export function checkCounted(operand: Operand, weights: Float64Array | undefined): void {
  checkFinite({ ...operand, view: masked(operand.view, weights) });
}

function finiteIn(operand: Operand, dtype: DType): View {
  checkFinite(operand);
  return withDType(operand, dtype).view;
}

function readCovariance(input: unknown, { rows, dtype }: View): View {
  const sigma = readMatrix(input, 'errorCovariance');
  checkRows(sigma, rows, 'the rows of A');
  checkHermitian(sigma);
  return withDType(sigma, dtype).view;
}

/** Of A and b it reads the widths and the dtype. @internal */
export function readConstraints(
  input: unknown,
  A: Pick<View, 'cols' | 'dtype'>,
  b: View,
): Constraints | undefined {
  const given = readOptions(input, { C: deferred, d: deferred }, 'constraints');
  const C = readMatrix(given.C, 'constraints.C');
  const d = readOperand(given.d, 'constraints.d');
  checkRows(d, C.view.rows, 'the rows of constraints.C');
  if (C.view.rows === 0) return undefined;
  for (const [{ view, name }, cols, source] of [
    [C, A.cols, 'A'],
    [d, d.view.cols === 1 ? 1 : b.cols, 'b'],
  ] as const) {
    if (view.cols === cols) continue;
    throw new OrthantError(
      'ERR_SHAPE',
      `${name} is ${shapeOf(view)}, but needs ${cols} columns to match ${source}`,
    );
  }
  return {
    C: { high: finiteIn(C, A.dtype) },
    d: { high: broadcast(finiteIn(d, A.dtype), C.view.rows, b.cols) },
  };
}

/** The problem that the options make of A and b, which have one dtype. @internal */
export function readProblem(
  matrix: Operand,
  rhs: Operand,
  options: Read<typeof lstsqReaders>,
): Problem {
  const { rows, cols, dtype } = matrix.view;
  const { errorCovariance, constraints } = options;
  const weights = readWeights(options.weights, rows, 'the rows of A');
  const ridge = readRidge(options.ridge, cols);
  const isPlain = !weights && !ridge && errorCovariance === undefined && constraints === undefined;
  const type = isPlain ? dtype : workingType(dtype);
  const [A, b] = [withDType(matrix, type).view, withDType(rhs, type).view];
  return {
    A: { high: A },
    b: { high: b },
    dtype,
    weights,
    ridge,
    covariance: errorCovariance === undefined ? undefined : readCovariance(errorCovariance, A),
    constraints: constraints === undefined ? undefined : readConstraints(constraints, A, b),
    checkFinite: () => [matrix, rhs].forEach((operand) => checkCounted(operand, weights)),
  };
}

/** A and b in the dtype in which they meet. @internal */
export function readEquations(A: unknown, b: unknown): [Operand, Operand] {
  const [matrix, rhs] = [readMatrix(A, 'A'), readOperand(b, 'b')];
  checkRows(rhs, matrix.view.rows, 'the rows of A');
  return promoted(matrix, rhs);
}

/** The same for a sparse A, unless the options or its size call for the dense routes. */
function readSparseProblem(
  S: Csr,
  given: Operand,
  options: Read<typeof lstsqReaders>,
): SparseProblem | undefined {
  const dtype = promote(S.values.dtype, given.view.dtype);
  const A =
    options.errorCovariance === undefined && asSparseData(sparseConverted(S, workingType(dtype)));
  if (!A) return undefined;
  const b = withDType(given, workingType(dtype)).view;
  const weights = readWeights(options.weights, S.rows, 'the rows of A');
  const ridge = readRidge(options.ridge, S.cols);
  const shape = { cols: S.cols, dtype: b.dtype };
  const constraints =
    options.constraints === undefined ? undefined : readConstraints(options.constraints, shape, b);
  checkCounted(given, weights);
  return { A, b: { high: b }, dtype, weights, ridge, constraints };
}

/** The problem of a user's A and b, with the shape of A and the form of b. @internal */
export function readFit(
  A: unknown,
  b: unknown,
  options: Read<typeof lstsqReaders>,
): { problem: GivenProblem; shape: { rows: number; cols: number }; rhs: Operand } {
  const [S, given] = A instanceof SparseMatrix ? [SparseMatrix.csrOf(A), readOperand(b, 'b')] : [];
  if (S && given) {
    checkRows(given, S.rows, 'the rows of A');
    const problem = readSparseProblem(S, given, options);
    if (problem) return { problem, shape: S, rhs: given };
  }
  const [matrix, rhs] = readEquations(A, b);
  return { problem: readProblem(matrix, rhs, options), shape: matrix.view, rhs };
}
