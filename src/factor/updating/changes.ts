/** The five changes to a thin QR, each O(mn) for a row, a column or a rank. None alters its input. */
import { allocate, reserve } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { columnNorms, product, scaleColumns } from '../../kernels/operations';
import { adjoint, block, columnRange, rowRange, type View } from '../../kernels/view';
import { factorize } from '../factorize';
import { dividedColumns } from '../rank';
import { rescued } from '../scaling';
import { leadingColumns } from '../unitary';
import { express } from './express';
import { around, divide, extent, type Run } from './runs';
import { moved, type Sized, withoutRows, withRows } from './sizes';
import {
  absorb,
  extract,
  place,
  reserveColumns,
  reserveRows,
  type Thin,
  triangularize,
} from './thin';

/**
 * Whether so much changes that factoring again, in O(mn²), is the faster way. Products run about
 * four times as fast as rotations, and a factorization has the fixed costs of about four updates.
 */
function isWholesale(count: number, { R }: Thin): boolean {
  return count > 4 + R.rows / 4;
}

function refactored(A: View): Sized {
  const { Q, R } = factorize(A, { name: 'the updated matrix' });
  return { Q: leadingColumns(Q, R.rows), R, norms: columnNorms(R) };
}

/** A matrix of m rows, in which these runs are those of QR and the rest is to be written. */
function multiplyOut({ Q, R }: Thin, m: number, runs: Run[]): View {
  const A = reserve(m, R.cols, R.dtype);
  for (const { from, to, length } of runs) {
    kernels().multiply(rowRange(A, to, length), rowRange(Q, from, length), R, 1, 0);
  }
  return A;
}

/** Columns i to i + count of the identity of order m. */
function unitColumns(m: number, i: number, count: number, { R }: Thin): View {
  const E = allocate(m, count, R.dtype);
  kernels().fill(rowRange(E, i, count), 0, 1);
  return E;
}

/** After `absorb`, what is left of ZS right of column k gives Q the columns that it still lacks. */
function completed({ Q, R, norms }: Sized, k: number, Z: View): Sized {
  if (k < Q.cols) kernels().multiply(columnRange(Q, k), Z, triangularize(block(R, k, k)), 1, 0);
  return { Q, R: rowRange(R, 0, Q.cols), norms };
}

/** A + UVᴴ. Once U = ZT is extracted, only S changes, by TVᴴ. */
export function addProduct(old: Sized, U: View, V: View): Sized {
  if (isWholesale(U.cols, old)) {
    const A = product(old.Q, old.R);
    kernels().multiply(A, U, adjoint(V), 1, 1);
    return refactored(A);
  }

  // With F the factors of an extreme U, UVᴴ = 2(UF)(V(2F)⁻¹)ᴴ. An entry of UF can be below 1, so
  // without the 2, VF⁻¹ could overflow where UVᴴ does not.
  const { scaled, factors } = rescued(U);
  const divisors = factors?.map((factor) => 2 * factor);
  if (divisors !== undefined) V = dividedColumns(V, divisors);
  const expression = express(old.Q, scaled);
  const Q = reserveColumns(U.rows, old.Q.cols, U.dtype);
  const R = reserveRows(expression.W.rows, V.rows, U.dtype);
  const { k, backward, Z, S, T } = extract(R, old, expression);
  const remaining = withoutRows(old.norms, S);
  kernels().multiply(S, T, adjoint(V), factors ? 2 : 1, 1);
  place(R, S, k);
  const forward = absorb(R, k);
  const [Y, X] = [columnRange(Q, 0, k), columnRange(old.Q, 0, k)];
  kernels().rotateAgainst({ Y, X, Z, backward, forward });
  return completed({ Q, R, norms: withRows(remaining, S) }, k, Z);
}

/** The rows of B, before row i: S is B, and Z the unit vectors of those rows. */
export function insertRows(old: Sized, i: number, B: View): Sized {
  const { rows: count, cols: n, dtype } = B;
  const m = old.Q.rows + count;
  const runs = around(old.Q.rows, i, 0, count);
  if (isWholesale(count, old)) {
    const A = multiplyOut(old, m, runs);
    place(A, B, i);
    return refactored(A);
  }

  const k = old.R.rows;
  const R = reserveRows(k + count, n, dtype);
  place(R, old.R);
  place(R, B, k);
  const forward = absorb(R, k);

  const Q = reserveColumns(m, Math.min(m, n), dtype);
  const Z = unitColumns(m, i, count, old);
  const turn = (to: number, X: View) =>
    kernels().rotateAgainst({
      Y: block(Q, to, 0, X.rows, k),
      X,
      Z: rowRange(Z, to, X.rows),
      forward,
    });
  for (const { from, to, length } of runs) turn(to, rowRange(old.Q, from, length));
  turn(i, allocate(count, k, dtype));
  return completed({ Q, R, norms: withRows(old.norms, B) }, k, Z);
}

/** Without `count` rows from row i on. Once their unit vectors are extracted, Q is zero there. */
export function deleteRows(old: Sized, i: number, count: number): Sized {
  const m = old.Q.rows - count;
  const { cols: n, dtype } = old.R;
  const runs = around(old.Q.rows, i, count, 0);
  if (isWholesale(count, old)) return refactored(multiplyOut(old, m, runs));

  const units = unitColumns(old.Q.rows, i, count, old);
  const R = reserveRows(Math.min(m, n), n, dtype);
  const expression = express(old.Q, units, adjoint(rowRange(old.Q, i, count)));
  const { k, backward, Z, S } = extract(R, old, expression);
  const Q = reserveColumns(m, k, dtype);
  for (const { from, to, length } of runs) {
    const [Y, X] = [rowRange(Q, to, length), block(old.Q, from, 0, length, k)];
    kernels().rotateAgainst({ Y, X, Z: rowRange(Z, from, length), backward });
  }
  return { Q, R, norms: withoutRows(old.norms, S) };
}

/**
 * The columns of B, before column j. They are extracted from the columns of Q that follow, and Z
 * and [T S] take their place.
 */
export function insertColumns(old: Sized, j: number, B: View): Sized {
  const { rows: m, cols: count, dtype } = B;
  const n = old.R.cols + count;
  const runs = around(old.R.cols, j, 0, count);
  if (isWholesale(count, old)) {
    const A = reserve(m, n, dtype);
    for (const { from, to, length } of runs) {
      kernels().multiply(columnRange(A, to, length), old.Q, columnRange(old.R, from, length), 1, 0);
    }
    place(A, B, 0, j);
    return refactored(A);
  }

  const { scaled, factors } = rescued(B);
  const { Z, W } = express(old.Q, scaled);
  const Q = reserveColumns(m, W.rows, dtype);
  const R = reserveRows(W.rows, n, dtype);
  const top = Math.min(j, old.R.rows);
  const below = Math.min(top + count, W.rows);
  const trailing = { Q: columnRange(old.Q, top), R: block(old.R, top, j) };
  const extraction = extract(block(R, below, j + count), trailing, { Z, W: rowRange(W, top) });

  for (const { from, to, length } of runs) place(R, block(old.R, 0, from, top, length), 0, to);
  kernels().fill(block(R, top, 0, R.rows - top, j + count), 0, 0);
  place(R, rowRange(W, 0, top), 0, j);
  place(R, extraction.T, top, j);
  place(R, extraction.S, top, j + count);
  const inserted = columnRange(R, j, count);
  if (factors !== undefined) scaleColumns(inserted, inserted, factors, 'divide');

  // With no rotations this is a copy, but one that does not read its target first.
  kernels().rotateAgainst({ Y: columnRange(Q, 0, top), X: columnRange(old.Q, 0, top), Z });
  kernels().rotateAgainst({
    Y: columnRange(Q, below),
    X: columnRange(trailing.Q, 0, extraction.k),
    Z: extraction.Z,
    backward: extraction.backward,
  });
  place(Q, extraction.Z, 0, top);

  const norms = moved(old.norms, runs, n);
  norms.set(columnNorms(B), j);
  return { Q, R, norms };
}

/** Only these runs of columns. Z and S are the columns of Q and the rows of R in the gaps. */
export function keepColumns(old: Sized, columns: readonly Run[]): Sized {
  const { rows: m, dtype } = old.Q;
  const { staying, gaps } = divide(columns, old.R.rows);
  const [n, k, count] = [extent(columns), extent(staying), extent(gaps)];
  const R = reserveRows(k + count, n, dtype);
  const placeRows = (rows: Run, row: number) => {
    for (const { from, to, length } of columns) {
      const target = block(R, row, to, rows.length, length);
      if (rows.from > from) kernels().fill(target, 0, 0);
      else place(target, block(old.R, rows.from, from, rows.length, length));
    }
  };
  for (const rows of staying) placeRows(rows, rows.to);
  for (const rows of gaps) placeRows(rows, k + rows.to);
  const forward = absorb(R, k, gaps.at(0)?.from);

  const Q = reserveColumns(m, Math.min(m, n), dtype);
  const Z = reserve(m, count, dtype);
  for (const { from, to, length } of gaps) place(Z, columnRange(old.Q, from, length), 0, to);
  for (const { from, to, length } of staying) {
    const passed = from - to;
    kernels().rotateAgainst({
      Y: columnRange(Q, to, length),
      X: columnRange(old.Q, from, length),
      Z: columnRange(Z, 0, passed),
      forward: block(forward, 0, to, 2 * passed, length),
    });
  }
  return completed({ Q, R, norms: moved(old.norms, columns, n) }, k, Z);
}
