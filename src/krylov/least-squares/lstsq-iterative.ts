import { invalid, OrthantError } from '../../errors';
import { checkMemory } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { type DType, promote } from '../../kernels/dtype';
import { clone, entryNorm, scaleRows } from '../../kernels/operations';
import { checkFinite, checkRows, type Operand, shapeOf } from '../../matrix/checks';
import { readOperand, readReals, withDType } from '../../matrix/input';
import type { Matrix } from '../../matrix/matrix';
import type { Common, Like, RealVectorInput, VectorInput } from '../../matrix/types';
import { deferred, integer, nonNegative, oneOf, type Read, readOptions, real } from '../../options';
import { readWeights } from '../../solve/options';
import { ITERATIVE_READERS, Run } from '../iteration';
import { formResidual, type LinearMap, readMapSource } from '../linear-map';
import type { IterativeOptions, IterativeResult, OperatorInput } from '../types';
import { minimizeInAnyUnits } from './equilibrated';
import { type LstsqIterativeMethod, METHODS, PLAIN_LSQR, type Plan } from './methods';
import { scaledMap, type System } from './system';

export type { LstsqIterativeMethod };

/** The options of `lstsqIterative`. */
export interface LstsqIterativeOptions extends IterativeOptions {
  /** By default `'lsqr'`. */
  method?: LstsqIterativeMethod | undefined;
  /** Minimizes Σwᵢ|rᵢ|², whose root is then `residualNorm`. Zero leaves a row out. */
  weights?: RealVectorInput | undefined;
  /** Minimizes ‖b − Ax‖² + ridge·‖x‖². By default 0. */
  ridge?: number | undefined;
  /**
   * The relaxation of a method that sweeps: above 0 and below 2, by default 1. Those with conjugate
   * gradients also take 0, which only equilibrates.
   */
  omega?: number | undefined;
  /** How many consecutive rows or columns a sweep projects on at once. By default 1, at most 256. */
  blockSize?: number | undefined;
  /**
   * For the Chebyshev methods: bounds on the nonzero eigenvalues of I − Q, where Q is a step of
   * SSOR. They lie in (0, 1]. Parts of x below the lower bound come in slowly, which regularizes.
   * By default [0.01, 1].
   */
  spectrum?: readonly [number, number] | undefined;
}

/** Each row of a block fills in to the pattern of them all, so memory grows by up to this factor. */
const LARGEST_BLOCK = 256;

/** About how many vectors of each of the two lengths a run holds. */
const WORK_VECTORS = 6;

function readSpectrum(value: unknown, name: string): [number, number] {
  const [low, high] = readReals(value, name, 2, 'a lower and an upper bound');
  if (low > 0 && low <= high) return [low, high];
  throw refuse(`${name} is [${low}, ${high}], but needs 0 < lower bound ≤ upper bound`);
}

const READERS = {
  ...ITERATIVE_READERS,
  method: oneOf(Object.keys(METHODS) as LstsqIterativeMethod[]),
  weights: deferred,
  ridge: nonNegative,
  omega: real('a number of at least 0 and below 2', (value) => value >= 0 && value < 2),
  blockSize: integer(1, LARGEST_BLOCK),
  spectrum: readSpectrum,
};

function refuse(message: string): OrthantError {
  return new OrthantError('ERR_INVALID_ARGUMENT', message);
}

function planOf(options: Read<typeof READERS>, A: LinearMap): Plan {
  const { method = 'lsqr', ridge = 0, omega, blockSize, spectrum } = options;
  const chosen = METHODS[method];
  if (chosen.sweeps === undefined) {
    if (omega !== undefined) throw refuse(`omega relaxes sweeps, and method '${method}' has none`);
    if (blockSize !== undefined)
      throw refuse(`blockSize divides sweeps, and method '${method}' has none`);
  } else if (A.entries === undefined) {
    throw refuse(
      `method '${method}' sweeps the entries of A, so A cannot be an operator; 'lsqr', 'lsmr' and 'cgls' take one`,
    );
  } else if (chosen.isStationary && omega === 0) {
    throw invalid('omega', `above 0 for method '${method}'`, omega);
  }
  if (spectrum !== undefined && !method.startsWith('chebyshev'))
    throw refuse(`spectrum is for the Chebyshev methods, and method is '${method}'`);
  return {
    method,
    delta: Math.sqrt(ridge),
    omega: omega ?? PLAIN_LSQR.omega,
    blockSize: blockSize ?? PLAIN_LSQR.blockSize,
    spectrum: spectrum ?? PLAIN_LSQR.spectrum,
  };
}

function withAdjoint(A: LinearMap): System['A'] {
  const { applyAdjoint } = A;
  if (applyAdjoint !== undefined) return { ...A, applyAdjoint };
  throw invalid('A.applyAdjoint', 'a function, for least squares', undefined);
}

/** √wᵢ·bᵢ. */
function weighted(b: Operand, roots: Float64Array, dtype: DType): Operand {
  checkRows(b, roots.length, 'the rows of A');
  checkFinite(b);
  const view = clone(b.view, dtype);
  scaleRows(view, view, roots);
  if (Number.isFinite(entryNorm(view))) return { ...b, view };
  throw new OrthantError('ERR_NOT_FINITE', `the weighted b overflows ${dtype}; rescale weights`);
}

/**
 * Minimizes ‖b − Ax‖ by iteration, for a large sparse or matrix-free A. By default x tends to the
 * solution nearest `x0`, which is A⁺b, at any shape and rank. A step costs a product with A and one
 * with Aᴴ; the methods that sweep add two sweeps or fewer. Memory is a few vectors, and for those
 * methods a copy or two of the entries.
 *
 * With r = b − Ax computed afresh, x has converged if ‖r‖ ≤ tolerance·‖b‖ or
 * ‖Aᴴr‖ ≤ ‖A‖(tolerance·‖r‖ + η). η allows for rounding once the method can do no better: it is
 * the lesser of 4u(‖b‖ + ‖A‖‖x‖) and tolerance·‖b‖. If A is stored, x must also pass a test that does not
 * depend on the units of its rows and columns. Not converging is a result, not an error.
 *
 * @throws `ERR_SHAPE`; `ERR_NOT_FINITE`, also for what an operator writes; `ERR_INVALID_ARGUMENT`,
 * also for an operator that throws or lacks `applyAdjoint`; `ERR_TOO_LARGE`.
 */
export function lstsqIterative<A extends OperatorInput, B extends VectorInput | Matrix<DType>>(
  A: A,
  b: B,
  options?: LstsqIterativeOptions,
): IterativeResult<Like<B, Common<A, B>>> {
  const settings = readOptions(options, READERS);
  const source = readMapSource(A, 'A');
  const operand = readOperand(b, 'b');
  if (operand.view.cols !== 1) {
    throw new OrthantError('ERR_SHAPE', `b must be a vector, but is ${shapeOf(operand.view)}`);
  }
  const dtype = promote(source.dtype, operand.view.dtype);
  checkMemory(source.rows + source.cols, WORK_VECTORS, dtype, 'the work vectors');
  const roots = readWeights(settings.weights, source.rows, 'the rows of A')?.map(Math.sqrt);
  const run = new Run(source, roots ? weighted(operand, roots, dtype) : operand, settings);
  const plan = planOf(settings, run.A);
  const map = roots ? scaledMap(withAdjoint(run.A), roots, undefined) : withAdjoint(run.A);

  // Algorithm 6.2 of Björck and Elfving: from x0, a row method takes Ax = 0 to the part of x0 in the
  // null space. No residual is small beside b = 0, so the step is found from A·dx = −A·x0.
  const isHomogeneous =
    METHODS[plan.method].sweeps === 'rows' && plan.delta === 0 && entryNorm(run.B) === 0;
  const origin = isHomogeneous && settings.x0 ? withDType(settings.x0, dtype).view : undefined;
  const system = { A: map, b: origin ? clone(run.B) : run.B, z: run.X };
  if (origin) formResidual(system.b, map, origin, run.B);

  const { reason, residualNorm } = minimizeInAnyUnits(run, system, plan);
  if (origin) kernels().add(run.X, origin, 1, 1);
  return run.result(reason, residualNorm);
}
