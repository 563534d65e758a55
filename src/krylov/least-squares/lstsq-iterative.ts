import { invalid, OrthantError } from '../../errors';
import { allocate, checkMemory } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { type DType, promote } from '../../kernels/dtype';
import type { Csr } from '../../kernels/kernels';
import { clone } from '../../kernels/operations';
import { rowRange } from '../../kernels/view';
import { shapeOf } from '../../matrix/checks';
import { readOperand } from '../../matrix/input';
import type { Matrix } from '../../matrix/matrix';
import type { Common, Like, VectorInput } from '../../matrix/types';
import { nonNegative, oneOf, readOptions, real } from '../../options';
import { ITERATIVE_READERS, Run } from '../iteration';
import { readMapSource } from '../linear-map';
import type { IterativeOptions, IterativeResult, OperatorInput } from '../types';
import { cgls } from './conjugate-gradients';
import { Descent, type Outcome } from './descent';
import { lsmr, lsqr } from './golub-kahan';
import { isBetter, Judge, type Quality } from './judge';
import type { Correction, Entries, Steps } from './method';
import { cgmn, cgpcmn, cgpcne, columnRelaxation, rowRelaxation } from './projections';
import { stacked, type System, widened } from './system';

/**
 * A method of `lstsqIterative`.
 *
 * - `'lsqr'`, `'lsmr'`, `'cgls'`: tend to A⁺b at any shape and rank, and need only products.
 * - `'kaczmarz'`, `'symmetric-kaczmarz'`, `'cgmn'`, `'cgpcmn'`: sweep the rows, and tend to the
 *   shortest solution of a consistent system.
 * - `'sor'`, `'ssor'`, `'cgpcne'`: sweep the columns, and tend to some least-squares solution.
 * - `'pseudoinverse'`: `'cgpcne'` and then `'cgpcmn'`, which gives A⁺b.
 */
export type LstsqIterativeMethod =
  | 'lsqr'
  | 'lsmr'
  | 'cgls'
  | 'kaczmarz'
  | 'symmetric-kaczmarz'
  | 'cgmn'
  | 'cgpcmn'
  | 'sor'
  | 'ssor'
  | 'cgpcne'
  | 'pseudoinverse';

/** The options of `lstsqIterative`. */
export interface LstsqIterativeOptions extends IterativeOptions {
  /** By default `'lsqr'`. */
  method?: LstsqIterativeMethod;
  /** Minimizes ‖b − Ax‖² + ridge·‖x‖². By default 0. */
  ridge?: number;
  /**
   * The relaxation of a method that sweeps: above 0 and below 2, by default 1. Those with conjugate
   * gradients also take 0, which only equilibrates.
   */
  omega?: number;
}

type Recipe =
  | { readonly sweeps?: undefined; readonly steps: (correction: Correction) => Steps }
  | {
      readonly sweeps: 'rows' | 'columns';
      readonly steps: (correction: Correction, entries: Entries) => Steps;
      /** Whether it repeats one step, which ω = 0 would make none. */
      readonly isStationary?: boolean;
    };

const [FORWARD, THERE_AND_BACK] = [[false], [false, true]];

const RECIPES: Record<LstsqIterativeMethod, Recipe> = {
  lsqr: { steps: lsqr },
  lsmr: { steps: lsmr },
  cgls: { steps: cgls },
  kaczmarz: { sweeps: 'rows', steps: rowRelaxation(FORWARD), isStationary: true },
  'symmetric-kaczmarz': {
    sweeps: 'rows',
    steps: rowRelaxation(THERE_AND_BACK),
    isStationary: true,
  },
  cgmn: { sweeps: 'rows', steps: cgmn },
  cgpcmn: { sweeps: 'rows', steps: cgpcmn },
  sor: { sweeps: 'columns', steps: columnRelaxation(FORWARD), isStationary: true },
  ssor: { sweeps: 'columns', steps: columnRelaxation(THERE_AND_BACK), isStationary: true },
  cgpcne: { sweeps: 'columns', steps: cgpcne },
  pseudoinverse: { sweeps: 'columns', steps: cgpcne },
};

const READERS = {
  ...ITERATIVE_READERS,
  method: oneOf(Object.keys(RECIPES) as LstsqIterativeMethod[]),
  ridge: nonNegative,
  omega: real('a number of at least 0 and below 2', (value) => value >= 0 && value < 2),
};

/** The first step of the pseudoinverse solution leaves the second the rest of the tolerance. */
const FIRST_STEP_SHARE = 1 / 8;

/** About how many vectors of each of the two lengths a run holds. */
const WORK_VECTORS = 6;

function refuse(message: string): OrthantError {
  return new OrthantError('ERR_INVALID_ARGUMENT', message);
}

function systemOf(
  { A, B, X }: Run,
  method: LstsqIterativeMethod,
  omega: number | undefined,
): System {
  const recipe = RECIPES[method];
  if (recipe.sweeps === undefined) {
    if (omega !== undefined) throw refuse(`omega relaxes sweeps, and method '${method}' has none`);
  } else if (A.entries === undefined) {
    throw refuse(
      `method '${method}' sweeps the entries of A, so A cannot be an operator; 'lsqr', 'lsmr' and 'cgls' take one`,
    );
  } else if (recipe.isStationary && omega === 0) {
    throw invalid('omega', `above 0 for method '${method}'`, omega);
  }
  const { applyAdjoint } = A;
  if (applyAdjoint === undefined)
    throw invalid('A.applyAdjoint', 'a function, for least squares', undefined);
  return { A: { ...A, applyAdjoint }, b: B, z: X };
}

function minimize(
  run: Run,
  method: LstsqIterativeMethod,
  delta: number,
  omega: number | undefined,
): Outcome {
  const { X: x, tolerance } = run;
  const given = systemOf(run, method, omega);
  const posed = delta > 0 ? stacked(given, delta) : given;
  const judge = new Judge(posed, given.A.rows);
  const start = judge.measure(x);
  run.begin(start.misfit);
  if (judge.passes(start, tolerance, true)) return { reason: 'converged', quality: start };

  const entriesOf = ({ A }: System) => A.entries?.() as Csr;
  const descend = (recipe: Recipe, system: System, from: Quality, share = 1) => {
    const descent = new Descent(run, judge, system, from, share * tolerance, delta);
    if (recipe.sweeps === undefined) return descent.solve(recipe);
    const S = entriesOf(system);
    return descent.solve({
      steps: (correction, scale) => recipe.steps(correction, { S, scale, omega: omega ?? 1 }),
      isStationary: recipe.isStationary,
    });
  };

  const recipe = RECIPES[method];
  if (recipe.sweeps === 'rows' && delta > 0) {
    const wide = widened(entriesOf(given), given.b, delta);
    const leading = rowRange(wide.z, 0, x.rows);
    const outcome = descend(recipe, wide, judge.measure(leading));
    if (outcome.reason !== 'converged' && isBetter(start, outcome.quality))
      return { ...outcome, quality: start };
    kernels().copy(x, leading, 'all');
    return outcome;
  }
  if (method !== 'pseudoinverse' || delta > 0) return descend(recipe, posed, start);

  // Algorithm 6.1 of Björck and Elfving: any solution x gives the consistent system A·z = A·x.
  const any = clone(x);
  const first = descend(recipe, { ...posed, z: any }, start, FIRST_STEP_SHARE);
  if (run.remaining === 0 || first.reason === 'breakdown') {
    kernels().copy(x, any, 'all');
    return { ...first, reason: run.remaining === 0 ? run.interruption : first.reason };
  }
  const fitted = allocate(posed.A.rows, 1, x.dtype);
  posed.A.apply(fitted, any, 1, 0);
  return descend(RECIPES.cgpcmn, { ...posed, b: fitted }, start);
}

/**
 * Minimizes ‖b − Ax‖ by iteration, for a large sparse or matrix-free A. By default x tends to the
 * solution nearest `x0`, which is A⁺b, at any shape and rank. A step costs a product with A and one
 * with Aᴴ; the methods that sweep add two sweeps or fewer. Memory is a few vectors, and for those
 * methods a copy or two of the entries.
 *
 * With r = b − Ax computed afresh, x has converged if ‖r‖ ≤ tolerance·‖b‖ or
 * ‖Aᴴr‖ ≤ ‖A‖(tolerance·‖r‖ + η). η allows for rounding once the method can do no better: it is
 * the lesser of 4u(‖b‖ + ‖A‖‖x‖) and tolerance·‖b‖. Not converging is a result, not an error.
 *
 * @throws `ERR_SHAPE`; `ERR_NOT_FINITE`, also for what an operator writes; `ERR_INVALID_ARGUMENT`,
 * also for an operator that throws or lacks `applyAdjoint`; `ERR_TOO_LARGE`.
 */
export function lstsqIterative<A extends OperatorInput, B extends VectorInput | Matrix<DType>>(
  A: A,
  b: B,
  options?: LstsqIterativeOptions,
): IterativeResult<Like<B, Common<A, B>>> {
  const { method = 'lsqr', ridge = 0, omega, ...shared } = readOptions(options, READERS);
  const source = readMapSource(A, 'A');
  const operand = readOperand(b, 'b');
  if (operand.view.cols !== 1) {
    throw new OrthantError('ERR_SHAPE', `b must be a vector, but is ${shapeOf(operand.view)}`);
  }
  const dtype = promote(source.dtype, operand.view.dtype);
  checkMemory(source.rows + source.cols, WORK_VECTORS, dtype, 'the work vectors');
  const run = new Run(source, operand, shared);
  const { reason, quality } = minimize(run, method, Math.sqrt(ridge), omega);
  return run.result(reason, quality.misfit);
}
