/** Matrix products, cut into blocks whose sums are kept in double and rounded to C once. */
import { block, columnRange, rowRange, transposed, type View } from '../view';
import { add, isRowMajor } from './elementwise';
import { forEachTerm, partOf } from './parts';
import { BLOCK, DEPTH, multiplyBlock } from './tiles';
import { workspace } from './workspace';

/** A long sum is a sum of sums of sums, which keeps its error near that of a short one. */
const LEVELS = [64 * DEPTH, DEPTH].map((step) => ({ step, totals: workspace() }));

function multiplyDeep(C: View, A: View, B: View, alpha: number, beta: number, isUpper: boolean) {
  const level = LEVELS.find(({ step }) => A.cols > step);
  if (level === undefined) return multiplyBlock(C, A, B, alpha, beta, isUpper);
  const total = level.totals(C.rows, C.cols, 'float64');
  for (let p = 0; p < A.cols; p += level.step) {
    const depth = Math.min(level.step, A.cols - p);
    multiplyDeep(
      total,
      columnRange(A, p, depth),
      rowRange(B, p, depth),
      1,
      p === 0 ? 0 : 1,
      isUpper,
    );
  }
  add(C, total, alpha, beta);
}

function multiplyReal(C: View, A: View, B: View, alpha: number, beta: number, isUpper: boolean) {
  if (isRowMajor(C) && !isUpper) {
    return multiplyReal(transposed(C), transposed(B), transposed(A), alpha, beta, false);
  }
  if (C.rows <= BLOCK && C.cols <= BLOCK) return multiplyDeep(C, A, B, alpha, beta, isUpper);
  for (let j = 0; j < C.cols; j += BLOCK) {
    const right = columnRange(B, j, Math.min(BLOCK, C.cols - j));
    for (let i = 0; i < (isUpper ? j + 1 : C.rows); i += BLOCK) {
      const left = rowRange(A, i, Math.min(BLOCK, C.rows - i));
      multiplyDeep(
        block(C, i, j, left.rows, right.cols),
        left,
        right,
        alpha,
        beta,
        isUpper && i === j,
      );
    }
  }
}

/** With `isUpper`, C is square and what lands below its diagonal is meaningless. */
export function multiply(
  C: View,
  A: View,
  B: View,
  alpha: number,
  beta: number,
  isUpper = false,
): void {
  if (C.rows === 0 || C.cols === 0) return;
  forEachTerm(A, B, (part, a, b, sign, isFirst) =>
    multiplyReal(partOf(C, part), a, b, sign * alpha, isFirst ? beta : 1, isUpper),
  );
}
