/** Matrix products, cut into blocks whose sums are kept in double and rounded to C once. */
import { block, columnRange, rowRange, transposed, type View } from '../view';
import { BLOCK, blockProduct } from './block-product';
import { add } from './elementwise';
import { forEachTerm, partOf } from './parts';
import { workspace } from './workspace';

/** A longer sum is made of sums of this length, which keeps its error near that of a short one. */
const LONGEST_SUM = 8192;

const totals = workspace();

function longProduct(A: View, B: View, isUpper: boolean): View {
  if (A.cols <= LONGEST_SUM) return blockProduct(A, B, isUpper);
  const total = totals(A.rows, B.cols, 'float64');
  for (let p = 0; p < A.cols; p += LONGEST_SUM) {
    const depth = Math.min(LONGEST_SUM, A.cols - p);
    const term = blockProduct(columnRange(A, p, depth), rowRange(B, p, depth), isUpper);
    add(total, term, 1, p === 0 ? 0 : 1);
  }
  return total;
}

function multiplyReal(C: View, A: View, B: View, alpha: number, beta: number, isUpper: boolean) {
  if (C.rows === 1 && C.cols > 1) {
    return multiplyReal(transposed(C), transposed(B), transposed(A), alpha, beta, false);
  }
  for (let j = 0; j < C.cols; j += BLOCK) {
    const cols = Math.min(BLOCK, C.cols - j);
    for (let i = 0; i < (isUpper ? j + 1 : C.rows); i += BLOCK) {
      const rows = Math.min(BLOCK, C.rows - i);
      const sums = longProduct(rowRange(A, i, rows), columnRange(B, j, cols), isUpper && i === j);
      add(block(C, i, j, rows, cols), sums, alpha, beta);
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
  forEachTerm(A, B, (part, a, b, sign, isFirst) =>
    multiplyReal(partOf(C, part), a, b, sign * alpha, isFirst ? beta : 1, isUpper),
  );
}
