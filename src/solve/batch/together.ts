/**
 * Fits the problems of a stack all at once, and keeps the answers that can be certified. The kernel
 * is the Gram route with the R of a QR, so that route's rules judge what it measures.
 */
import { isClearOfCut, rankTolerance } from '../../factor/rank';
import { isModerate } from '../../factor/scaling';
import { reserve } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { precision } from '../../kernels/dtype';
import { STACK_MEASURES } from '../../kernels/kernels';
import { converted } from '../../kernels/operations';
import { vectorView, type View } from '../../kernels/view';
import { boundError, isAccurate, roundingGrowth } from '../certify/error-bound';
import { roundedBound } from '../result/state';
import { areMild, errorLeft, measure, responseOf } from '../routes/gram-error';
import { mostForTwoPasses } from '../routes/gram-factor';
import { type Answers, type Problems, selectProblems, type Stack } from './batch';

const MEASURES = Object.keys(STACK_MEASURES).length;

function fitted({ A, b, weights }: Stack, { cols, ridge }: Problems, steps: number) {
  const inDouble = (X: View) => converted(X, 'float64');
  const [X, norms, measures] = [cols, cols, MEASURES].map((rows) =>
    reserve(rows, b.cols, 'float64'),
  );
  kernels().fitStack({
    X,
    norms,
    measures,
    A: inDouble(A),
    B: inDouble(b),
    weights: weights && inDouble(weights),
    ridge: ridge && vectorView(ridge),
    steps,
  });
  return { X, norms, measures };
}

/** Writes the answers that `steps` corrections certify, and returns the other problems. */
export function fitTogether(
  stack: Stack,
  problems: Problems,
  steps: number,
  answers: Answers,
): Stack {
  const { X, norms, measures } = fitted(stack, problems, steps);
  const { cols: n, dtype } = problems;
  const shape = { rows: stack.b.rows, cols: n, dtype: X.dtype };
  const u = precision(X.dtype).unitRoundoff;
  const rounding = { epsilon: roundingGrowth(shape) * u, u, goal: u };
  const mostContraction = mostForTwoPasses(u);
  const [cut, largest] = [rankTolerance(n, dtype), 2 ** precision(dtype).maxExponent];
  const withRounding = roundedBound(n, dtype);
  const columnNorms = new Float64Array(n);

  /** Problem k has its measures from `at` on. NaN, where it passes a test, fails the last. */
  function certifiedBound(k: number, at: number): number | undefined {
    const { data } = measures;
    for (let j = 0; j < n; j++) {
      columnNorms[j] = norms.data[norms.offset + k * n + j];
      if (!isModerate(columnNorms[j], 'float64')) return undefined;
    }
    const inverseNorm = data[at + STACK_MEASURES.inverseNorm];
    if (!(inverseNorm <= mostContraction && isClearOfCut(n, cut, inverseNorm))) return undefined;
    if (!areMild(data[at + STACK_MEASURES.leastWeight], data[at + STACK_MEASURES.greatestWeight]))
      return undefined;
    if (data[at + STACK_MEASURES.sizeOfB] === 0) return withRounding(0, Infinity);

    const sizes = measure(X, k, columnNorms);
    const isInRange = isModerate(sizes.plain, 'float64') && isModerate(sizes.terms, 'float64');
    if (!(isInRange && sizes.norm < largest)) return undefined;
    const condition = { inverseNorm, contraction: inverseNorm };
    const change = errorLeft(condition, sizes, data[at + STACK_MEASURES.move], rounding);
    const ySize = data[at + STACK_MEASURES.residualNorm] + data[at + STACK_MEASURES.ridgeNorm];
    const error = boundError(shape, responseOf(condition, sizes, ySize), { change }) + change;
    return change <= u && isAccurate(error, u, true) ? withRounding(error, sizes.norm) : undefined;
  }

  const left: number[] = [];
  for (let k = 0, at = measures.offset; k < X.cols; k++, at += MEASURES) {
    const bound = certifiedBound(k, at);
    if (bound === undefined) {
      left.push(k);
      continue;
    }
    const index = stack.indices[k];
    for (let j = 0; j < n; j++) answers.X.data[index * n + j] = X.data[X.offset + k * n + j];
    answers.rank[index] = n;
    answers.residualNorm[index] = measures.data[at + STACK_MEASURES.residualNorm];
    answers.errorBound[index] = bound;
  }
  return selectProblems(stack, Int32Array.from(left));
}
