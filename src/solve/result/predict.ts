import { OrthantError } from '../../errors';
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { doubledProduct, mapParts } from '../../kernels/doubled';
import { type DType, promote } from '../../kernels/dtype';
import { converted } from '../../kernels/operations';
import { transposed, type View } from '../../kernels/view';
import { checkFinite, checkNoOverflow } from '../../matrix/checks';
import { readOperand } from '../../matrix/input';
import { toLike, toScalar, toVector } from '../../matrix/output';
import { SparseMatrix } from '../../matrix/sparse-matrix';
import type { FitState } from './state';

/** x in the dtype in which it meets rows of this width. */
function unknownsFor({ x, low }: FitState, cols: number, dtype: DType) {
  if (cols === x.rows)
    return mapParts({ high: x, low }, (part) => converted(part, promote(x.dtype, dtype)));
  throw new OrthantError(
    'ERR_SHAPE',
    `the rows of A have ${cols} entries, but need ${x.rows} to match the fit`,
  );
}

function sparseValues(state: FitState, matrix: SparseMatrix<DType>): View {
  const S = SparseMatrix.csrOf(matrix);
  const { high: x } = unknownsFor(state, S.cols, S.values.dtype);
  const values = allocate(S.rows, x.cols, x.dtype);
  kernels().sparseMultiply(values, { ...S, values: converted(S.values, x.dtype) }, x, 1, 0);
  return values;
}

function denseValues(state: FitState, input: unknown): { values: View; isRow: boolean } {
  const operand = readOperand(input, 'A');
  checkFinite(operand);
  const { view, isVector } = operand;
  // An empty list is no rows, and not a row of no entries.
  const isRow = isVector && view.rows > 0;
  const A = isRow ? transposed(view) : isVector ? allocate(0, state.x.rows, view.dtype) : view;
  const x = unknownsFor(state, A.cols, A.dtype);
  return { values: doubledProduct({ high: converted(A, x.high.dtype) }, x).high, isRow };
}

/** A·x for a user's rows, in the form that `Fit.predict` gives. */
export function predicted(state: FitState, input: unknown): unknown {
  const { values, isRow } =
    input instanceof SparseMatrix
      ? { values: sparseValues(state, input), isRow: false }
      : denseValues(state, input);
  checkNoOverflow(values, 'the prediction');
  if (!isRow) return toLike(values, state);
  return state.isVector ? toScalar(values, 0) : toVector(transposed(values));
}
