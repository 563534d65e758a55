/** The five changes to a thin QR, each O(mn) for a row, a column or a rank. None alters its input. */
import { allocate, reserve } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { product } from '../../kernels/operations';
import {
  adjoint,
  column,
  columnRange,
  rowRange,
  setEntry,
  transposed,
  type View,
} from '../../kernels/view';
import { factorize } from '../factorize';
import { leadingColumns } from '../unitary';
import {
  annihilate,
  downward,
  express,
  finish,
  leading,
  place,
  rotateTriangle,
  type Thin,
  upward,
  workspace,
} from './thin';

/** Whether so many rows change that factoring again, in O(mn²), is the faster way. */
function isWholesale(count: number, { R }: Thin): boolean {
  return count > 4 + R.cols / 4;
}

function refactored(A: View): Thin {
  const { Q, R } = factorize(A, { name: 'the updated matrix' });
  return { Q: leadingColumns(Q, R.rows), R };
}

/** Copies X into `target`, with the rows from i on moved down by `gap`. */
function placeApart(target: View, X: View, i: number, gap: number): void {
  place(target, rowRange(X, 0, i));
  place(target, rowRange(X, i), i + gap);
}

/** A + UVᴴ. Rotations gather each u into one row, which leaves R Hessenberg, and more restore R. */
export function addProduct(old: Thin, U: View, V: View): Thin {
  const { rows: k, cols: n } = old.R;
  const inner = Math.min(k + 1, U.rows);
  const work = workspace(U.rows, inner, n, old);
  const { Q, R } = work;
  place(Q, old.Q);
  place(R, old.R);
  for (let t = 0; t < U.cols && k > 0; t++) {
    const w = express(Q, k, column(U, t));
    rotateTriangle(R, annihilate(Q, w, upward(0, inner - 1), 0, 0));
    kernels().multiply(rowRange(R, 0, 1), rowRange(w, 0, 1), adjoint(column(V, t)), 1, 1);
    annihilate(Q, R, downward(0, inner - 1), 0, 1);
  }
  return finish(work);
}

/** The rows of B, before row i. Each joins R as its last row, and the diagonal annihilates it. */
export function insertRows(old: Thin, i: number, B: View): Thin {
  const m = old.Q.rows + B.rows;
  const n = B.cols;
  if (isWholesale(B.rows, old)) {
    const A = reserve(m, n, B.dtype);
    placeApart(A, product(old.Q, old.R), i, B.rows);
    place(A, B, i);
    return refactored(A);
  }

  const work = workspace(m, Math.min(m, n + 1), n, old);
  const { Q, R } = work;
  placeApart(Q, old.Q, i, B.rows);
  kernels().fill(rowRange(Q, i, B.rows), 0, 0);
  place(R, old.R);
  for (let t = 0; t < B.rows; t++) {
    const k = Math.min(old.R.rows + t, n);
    kernels().fill(column(Q, k), 0, 0);
    setEntry(Q, i + t, k, 1);
    place(R, rowRange(B, t, 1), k);
    annihilate(Q, R, { keep: 0, keepStep: 1, zero: k, zeroStep: 0, count: k }, 0, 1);
  }
  return finish(work);
}

/**
 * Without `count` rows from row i on. Rotations turn the last column of Q into the unit vector of
 * a row, which then has no part in the other columns, and is dropped with it.
 */
export function deleteRows(old: Thin, i: number, count: number): Thin {
  const m = old.Q.rows;
  const n = old.R.cols;
  const work = workspace(m, Math.min(m, n + 1), n, old);
  place(work.Q, rowRange(old.Q, 0, i));
  place(work.Q, rowRange(old.Q, i + count), i);
  const remaining = rowRange(work.Q, 0, m - count);
  if (isWholesale(count, old)) {
    return refactored(product(columnRange(remaining, 0, old.R.rows), old.R));
  }

  place(work.Q, rowRange(old.Q, i, count), m - count);
  place(work.R, old.R);
  const unit = allocate(m, 1, old.R.dtype);
  for (let rows = m; rows > m - count; rows--) {
    const k = Math.min(rows, n);
    const { Q, R } = leading({ Q: rowRange(work.Q, 0, rows), R: work.R }, Math.min(rows, n + 1));
    kernels().fill(rowRange(R, k), 0, 0);
    setEntry(unit, rows - 1, 0, 1);
    const w = express(Q, k, rowRange(unit, 0, rows));
    const last = w.rows - 1;
    const path = { keep: last, keepStep: 0, zero: last - 1, zeroStep: -1, count: last };
    rotateTriangle(R, annihilate(Q, w, path, 0, 0));
  }
  return finish({ Q: remaining, R: work.R });
}

/** The columns of B, before column j. Each is a spike in R, which is rotated up to the diagonal. */
export function insertColumns(old: Thin, j: number, B: View): Thin {
  const { rows: m, cols: count } = B;
  const k = old.R.rows;
  const inner = Math.min(m, k + count);
  const work = workspace(m, inner, old.R.cols + count, old);
  const { Q, R } = work;
  place(Q, old.Q);
  placeApart(transposed(R), transposed(old.R), j, count);
  for (let t = 0; t < count; t++) {
    place(R, express(Q, Math.min(m, k + t), column(B, t)), 0, j + t);
  }
  for (let t = 0; t < count; t++) {
    annihilate(Q, R, upward(j + t, Math.min(m - 1, k + t)), j + t, 0);
  }
  return finish(work);
}

/** Only the columns in `kept`, which rises. Each gap adds a subdiagonal, and a sweep removes it. */
export function keepColumns(old: Thin, kept: Int32Array): Thin {
  const { rows: m, cols: k } = old.Q;
  const n = kept.length;
  const work = workspace(m, k, n, old);
  const { Q, R } = work;
  place(Q, old.Q);
  for (let j = 0, end = 1; j < n; j = end++) {
    while (kept[end] === kept[end - 1] + 1) end++;
    place(R, columnRange(old.R, kept[j], end - j), 0, j);
  }
  for (let depth = Math.min(k - 1, (kept.at(-1) ?? 0) - (n - 1)); depth > 0 && n > 0; depth--) {
    const first = kept.findIndex((position, j) => position - j >= depth);
    annihilate(Q, R, downward(first + depth - 1, Math.min(n, k - depth) - first), first, 1);
  }
  return finish(work);
}
