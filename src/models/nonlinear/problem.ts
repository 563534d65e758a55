/** The problem that `curveFit` and `lstsqNonlinear` both pose: minimize ‖f(x) − y‖ within a box. */
import { reserve } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { sparseScaledRows } from '../../kernels/csr-transforms';
import type { Csr } from '../../kernels/kernels';
import { clone, entryNorm, reals, scaleRows } from '../../kernels/operations';
import { realAt, rowRange, vectorView, type View } from '../../kernels/view';
import type { Box } from '../../solve/bounds-option';

/** A smooth f from n unknowns to `rows` values. Where it is undefined, values are not finite. */
export interface Model<Matrix = View | Csr> {
  readonly rows: number;
  /** Writes f(x) to a contiguous float64 column. */
  evaluate(x: Float64Array, values: View): void;
  /** The derivatives of f, in a new matrix. Without it they are found by differences. */
  readonly jacobian?: (x: Float64Array) => Matrix;
}

export interface Problem {
  readonly model: Model;
  /** y, which is zero when absent. It is kept apart so that differences of f are free of its rounding. */
  readonly targets?: View;
  readonly box: Box;
  /** The rows of positive weight. */
  readonly observations: number;
}

export interface Point {
  readonly x: Float64Array;
  /** f(x). */
  readonly values: View;
  /** r = f(x) − y. */
  readonly residual: View;
  /** ‖r‖, or Infinity where f is undefined. */
  readonly norm: number;
}

export function valuesAt(model: Model, x: Float64Array): View {
  const values = reserve(model.rows, 1, 'float64');
  model.evaluate(x, values);
  return values;
}

/** a − b, in a new column. */
export function difference(a: View, b: View): View {
  const result = clone(a);
  kernels().add(result, b, -1, 1);
  return result;
}

export function pointAt({ model, targets }: Problem, x: Float64Array): Point {
  const values = valuesAt(model, x);
  const residual = targets ? difference(values, targets) : values;
  const norm = entryNorm(residual);
  return { x, values, residual, norm: Number.isNaN(norm) ? Infinity : norm };
}

/** The same problem with row i times √wᵢ. A row of no weight is zero, even where f is undefined. */
export function weighted(problem: Problem, weights: Float64Array): Problem {
  const { rows, evaluate, jacobian } = problem.model;
  const roots = weights.map(Math.sqrt);
  const omitted: number[] = [];
  for (let i = roots.indexOf(0); i >= 0; i = roots.indexOf(0, i + 1)) omitted.push(i);
  const weigh = (X: View) => {
    scaleRows(X, X, roots);
    for (const i of omitted) {
      if (X.cols > 1 || realAt(X, i) !== 0) kernels().fill(rowRange(X, i, 1), 0, 0);
    }
    return X;
  };
  const weighEither = (J: View | Csr) => ('values' in J ? sparseScaledRows(J, roots) : weigh(J));
  return {
    model: {
      rows,
      evaluate(x, values) {
        evaluate(x, values);
        weigh(values);
      },
      jacobian: jacobian && ((x) => weighEither(jacobian(x))),
    },
    targets: problem.targets && weigh(clone(problem.targets)),
    box: problem.box,
    observations: rows - omitted.length,
  };
}

/** ‖diag(scales)·p‖. */
export function scaledNorm(scales: Float64Array, p: Float64Array): number {
  const scaled = reals(p.length);
  for (let j = 0; j < p.length; j++) scaled[j] = scales[j] * p[j];
  return entryNorm(vectorView(scaled));
}
