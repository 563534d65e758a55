/** The options of a fit, and the problem that they make of A and b. */
import { OrthantError } from '../errors';
import { checkHermitian } from '../factor/cholesky';
import { type RankOptions, readRcond } from '../factor/rank';
import type { DType } from '../kernels/dtype';
import { broadcast, type View } from '../kernels/view';
import { checkFinite, checkRows, type Operand, shapeOf } from '../matrix/checks';
import { promoted, readMatrix, readOperand, readReals, withDType } from '../matrix/input';
import type { MatrixInput, RealVectorInput, VectorInput } from '../matrix/types';
import { boolean, deferred, nonNegative, oneOf, type Read, readOptions } from '../options';
import { LSTSQ_METHODS } from './methods/index';
import type { Constraints, LstsqMethod, Problem } from './problem';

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
   * Minimizes Σwᵢ|rᵢ|², so a weight is an inverse variance. Zero leaves a row out. However far apart
   * the weights are, they lower neither the rank nor the accuracy.
   */
  weights?: RealVectorInput;
}

/** Options of `lstsq`. All may be combined. */
export interface LstsqOptions extends RankOptions, WeightOptions {
  /** By default `'auto'`: the fastest route that can be certified, at any rank. */
  method?: LstsqMethod | 'auto';
  /**
   * The m×m covariance Σ of the errors in b, positive definite: minimizes rᴴΣ⁻¹r, by Paige's method,
   * in O(m³). With `weights`, Σ is the covariance of the weighted errors √wᵢ·rᵢ.
   */
  errorCovariance?: MatrixInput;
  /** Adds ridge·‖x‖² to what is minimized. By default 0. */
  ridge?: number;
  /** Equations that hold exactly. */
  constraints?: EqualityConstraints;
  /**
   * Which solution to give when there are many: by default the one of least ‖x‖, or a `'basic'` one,
   * with at most `rank` entries that are not zero.
   */
  solution?: 'minimum-norm' | 'basic';
  /** Whether to correct the solution from residuals in doubled precision. By default true. */
  refine?: boolean;
}

/** @internal */
export const lstsqReaders = {
  method: oneOf(['auto', ...LSTSQ_METHODS]),
  weights: deferred,
  errorCovariance: deferred,
  ridge: nonNegative,
  constraints: deferred,
  rcond: readRcond,
  solution: oneOf(['minimum-norm', 'basic']),
  refine: boolean,
};

/** Outside the fast route, float32 data are solved in double. @internal */
export function workingType(dtype: DType): DType {
  return dtype === 'float32' ? 'float64' : dtype;
}

/** `source` is as for `checkRows`. @internal */
export function readWeights(
  input: unknown,
  rows: number,
  source: string,
): Float64Array | undefined {
  if (input === undefined) return undefined;
  const weights = readReals(input, 'weights', rows, source);
  let i = 0;
  while (i < rows && weights[i] >= 0) i++;
  if (i === rows) return weights;
  throw new OrthantError(
    'ERR_INVALID_ARGUMENT',
    `weights[${i}] is ${weights[i]}; weights must not be negative`,
  );
}

/** @internal */
export function finiteIn(operand: Operand, dtype: DType): View {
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
export function readConstraints(input: unknown, A: View, b: View): Constraints | undefined {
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
  return { C: finiteIn(C, A.dtype), d: broadcast(finiteIn(d, A.dtype), C.view.rows, b.cols) };
}

/** Checks that A and b, of one dtype, are finite, and that the options fit them. @internal */
export function readProblem(
  matrix: Operand,
  rhs: Operand,
  options: Read<typeof lstsqReaders>,
): Problem {
  const { dtype } = matrix.view;
  const { errorCovariance, constraints, ridge } = options;
  const [A, b] = [matrix, rhs].map((operand) => finiteIn(operand, workingType(dtype)));
  return {
    A: { high: A },
    b: { high: b },
    dtype,
    ridge,
    weights: readWeights(options.weights, A.rows, 'the rows of A'),
    covariance: errorCovariance === undefined ? undefined : readCovariance(errorCovariance, A),
    constraints: constraints === undefined ? undefined : readConstraints(constraints, A, b),
  };
}

/** A and b in the dtype in which they meet. @internal */
export function readEquations(A: unknown, b: unknown): [Operand, Operand] {
  const [matrix, rhs] = [readMatrix(A, 'A'), readOperand(b, 'b')];
  checkRows(rhs, matrix.view.rows, 'the rows of A');
  return promoted(matrix, rhs);
}
