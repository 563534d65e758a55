/** The synchronous calls that a worker can run. */
import { invalid } from '../errors';
import { cholesky } from '../factor/cholesky';
import { pinv, pinvDerivative } from '../factor/pinv/pinv';
import { lq, ql, qr, rq } from '../factor/qr';
import { sparseQR } from '../factor/sparse/sparse-qr';
import { bidiagonalize, cond, polar, singularValues, svd } from '../factor/svd/spectral';
import { cod, nullSpace, orth, rank } from '../factor/subspaces';
import { ulv, urv } from '../factor/utv';
import { arnoldi } from '../krylov/arnoldi';
import { gmres } from '../krylov/gmres/gmres';
import { lstsqIterative } from '../krylov/least-squares/lstsq-iterative';
import { ilu0, jacobi, ssor } from '../krylov/preconditioners';
import type { Iteration, IterativeOptions } from '../krylov/types';
import { listingAlso } from '../options';
import { orthogonalityError } from '../orthogonal/orthogonality';
import { orthogonalize } from '../orthogonal/orthogonalize';
import { fitBatch } from '../solve/batch/lstsq-batch';
import { lstsq, solve } from '../solve/lstsq';
import { polyfit } from '../models/polyfit';
import { regressFrame } from '../models/regress/regression';
import { stepwise } from '../models/stepwise';
import { callReaders } from './call-options';
import type { Status } from './status';

export interface Call {
  readonly compute: (...parameters: never[]) => unknown;
  /** As its error messages name them. */
  readonly parameters: readonly string[];
  /** The getters and methods of its result that keep what they compute in the result's state. */
  readonly lazy?: readonly string[];
  /** Whether it has `onIteration`. */
  readonly iterates?: boolean;
}

const FIT_PARTS = ['cond', 'covariance', 'standardErrors'];

export const CALLS = {
  qr: { compute: qr, parameters: ['A', 'options'], lazy: ['Q', 'rank', 'cond'] },
  sparseQR: { compute: sparseQR, parameters: ['A', 'options'] },
  lq: { compute: lq, parameters: ['A', 'options'] },
  ql: { compute: ql, parameters: ['A', 'options'] },
  rq: { compute: rq, parameters: ['A', 'options'] },
  cod: { compute: cod, parameters: ['A', 'options'] },
  cholesky: { compute: cholesky, parameters: ['M', 'options'] },
  bidiagonalize: { compute: bidiagonalize, parameters: ['A'] },
  svd: { compute: svd, parameters: ['A', 'options'] },
  singularValues: { compute: singularValues, parameters: ['A'] },
  polar: { compute: polar, parameters: ['A'] },
  cond: { compute: cond, parameters: ['A'] },
  rank: { compute: rank, parameters: ['A', 'options'] },
  pinv: { compute: pinv, parameters: ['A', 'options'] },
  pinvDerivative: { compute: pinvDerivative, parameters: ['A', 'dA'] },
  urv: { compute: urv, parameters: ['A', 'options'] },
  ulv: { compute: ulv, parameters: ['A', 'options'] },
  nullSpace: { compute: nullSpace, parameters: ['A', 'options'] },
  orth: { compute: orth, parameters: ['A', 'options'] },
  orthogonalize: { compute: orthogonalize, parameters: ['X', 'options'] },
  orthogonalityError: { compute: orthogonalityError, parameters: ['Q', 'options'] },
  lstsq: { compute: lstsq, parameters: ['A', 'b', 'options'], lazy: FIT_PARTS },
  lstsqBatch: { compute: fitBatch, parameters: ['A'] },
  solve: { compute: solve, parameters: ['A', 'b'] },
  polyfit: { compute: polyfit, parameters: ['x', 'y', 'degree', 'options'], lazy: FIT_PARTS },
  stepwise: { compute: stepwise, parameters: ['A', 'b', 'options'], lazy: FIT_PARTS },
  regress: { compute: regressFrame, parameters: ['table'] },
  arnoldi: { compute: arnoldi, parameters: ['A', 'start', 'steps', 'options'], lazy: ['ritz'] },
  gmres: { compute: gmres, parameters: ['A', 'b', 'options'], iterates: true },
  lstsqIterative: { compute: lstsqIterative, parameters: ['A', 'b', 'options'], iterates: true },
  jacobi: { compute: jacobi, parameters: ['A'] },
  ssor: { compute: ssor, parameters: ['A', 'options'] },
  ilu0: { compute: ilu0, parameters: ['A'] },
} satisfies Record<string, Call>;

export type CallName = keyof typeof CALLS;

/** The same options, recording each step. A bad `onIteration` is left for the call to refuse. */
function recording(status: Status, options: IterativeOptions = {}): IterativeOptions {
  const { onIteration = () => {} } = options;
  if (typeof onIteration !== 'function') return options;
  const record = (step: Iteration) => {
    status.recordStep(step.iteration, step.residualNorm);
    return onIteration(step);
  };
  return { ...options, onIteration: record };
}

/** Makes the call on this thread, and uses the `eager` parts of its result. */
export function invoke(
  name: CallName,
  given: readonly unknown[],
  eager: readonly string[],
  status?: Status,
): unknown {
  const { compute, iterates, lazy }: Call = CALLS[name];
  const { group } = (given.at(-1) ?? {}) as { group?: unknown };
  if (group !== undefined) throw invalid('group', 'absent: a worker cannot join one', group);
  const parameters =
    iterates && status ? given.with(-1, recording(status, given.at(-1) as never)) : given;
  let result;
  try {
    result = compute(...(parameters as never[])) as Record<string, unknown>;
  } catch (error) {
    throw listingAlso(error, Object.keys(callReaders(lazy)));
  }
  for (const key of eager) {
    const part = result[key];
    if (typeof part === 'function') part.call(result);
  }
  return result;
}
