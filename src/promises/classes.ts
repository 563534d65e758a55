import { QR } from '../factor/qr-result';
import { SparseQR } from '../factor/sparse/sparse-qr';
import type { View } from '../kernels/view';
import { Arnoldi } from '../krylov/arnoldi';
import { Preconditioner } from '../krylov/preconditioners';
import { Matrix } from '../matrix/matrix';
import { SparseMatrix } from '../matrix/sparse-matrix';
import { PreparedBatch, type Problems } from '../solve/batch/batch';
import { Fit } from '../solve/result/fit';
import { PolynomialFit } from '../models/polyfit';
import { Frame } from '../models/regress/frame';
import { Regression } from '../models/regress/regression';
import { StepwiseFit } from '../models/stepwise';

/** A class whose instances cross between threads as their plain state. */
interface Crossing {
  readonly type: { [Symbol.hasInstance](value: unknown): boolean };
  stateOf(instance: never, name: string): unknown;
  adopt(state: never): unknown;
}

/** A subclass comes before its base. */
export const CLASSES: readonly Crossing[] = [
  {
    type: Matrix,
    stateOf: Matrix.stateOf,
    adopt: (state: [View, boolean]) => Matrix.adopt(...state),
  },
  {
    type: PreparedBatch,
    stateOf: ({ problems }: PreparedBatch) => problems,
    adopt: (problems: Problems) => new PreparedBatch(problems),
  },
  { type: SparseMatrix, stateOf: SparseMatrix.csrOf, adopt: SparseMatrix.adopt },
  ...[
    QR,
    SparseQR,
    StepwiseFit,
    PolynomialFit,
    Fit,
    Preconditioner,
    Arnoldi,
    Frame,
    Regression,
  ].map((type) => ({
    type,
    stateOf: type.stateOf,
    adopt: type.adopt,
  })),
];
