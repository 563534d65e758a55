/* Substitution. Recursion turns all but the diagonal blocks into products. */
#pragma once

#include "multiply.h"

/*
 * The form of an upper triangle R that `solve_strip` reads: −R above the diagonal and 1/rⱼⱼ on it.
 * Without `data` if a reciprocal is out of range, which leaves the work to true division.
 */
static view prepare_triangle(view R) {
  for (offset j = 0; j < R.cols; j++) {
    double size = magnitude(*at(R, j, j));
    if (!(size >= REAL_MIN && size <= 1 / REAL_MIN)) return ABSENT;
  }
  view U = temporary(R.rows, R.cols);
  for (offset j = 0; U.data && j < R.cols; j++) {
    for (offset i = 0; i < j; i++) *at(U, i, j) = -entry(R, i, j);
    *at(U, j, j) = quotient(1, entry(R, j, j));
  }
  return U;
}

/* Where a later strip lies, as columns of TILE_ROWS entries. It may be past the end of the matrix.
 */
typedef struct {
  const scalar *base;
  offset first, across;
} upcoming;

INLINE void solve_tile(view Q, view twin, view X, upcoming next, view U, offset j, int cols) {
  vector x[TILE_COLS][TILE_VECTORS];
  tile_sums sums = {0};
  UNROLL
  for (int c = 0; c < cols; c++) {
    UNROLL
    for (int v = 0; v < TILE_VECTORS; v++) {
      const scalar *source = (scalar *)X.data + (j + c) * X.across + v * LANES;
      if (v * LANES % LINE_ENTRIES == 0)
        prefetch(next.base, next.first + (j + c) * next.across + v * LANES);
      sums[c * PARTS][v] = load(source);
    }
  }
  const scalar *u = (scalar *)U.data + j * U.across;
  sum_outer_products(sums, TILE_VECTORS, cols, LANES, Q.data, Q.across,
                     (view){(scalar *)u, j, cols, 1, U.across, false});
  UNROLL
  for (int c = 0; c < cols; c++) {
    UNROLL
    for (int v = 0; v < TILE_VECTORS; v++) x[c][v] = tile_result(sums, v, c, false);
    UNROLL
    for (int k = 0; k < c; k++) {
      scalar factor = u[j + k + c * U.across];
      UNROLL
      for (int v = 0; v < TILE_VECTORS; v++) x[c][v] = add_scaled(x[k][v], factor, x[c][v]);
    }
    scalar reciprocal = u[j + c + c * U.across];
    UNROLL
    for (int v = 0; v < TILE_VECTORS; v++) {
      x[c][v] = scaled(x[c][v], reciprocal);
      store((scalar *)Q.data + (j + c) * Q.across + v * LANES, x[c][v]);
      if (!twin.data) continue;
      scalar *target = (scalar *)twin.data + (j + c) * twin.across + v * LANES;
      if (v * LANES % LINE_ENTRIES == 0) prefetch(target, 2 * TILE_ROWS);
      store(target, x[c][v]);
    }
  }
}

/* Q ← XR⁻¹ for TILE_ROWS rows of plain Q and X, which may be the same. Meanwhile it fetches `next`.
 */
static void solve_strip(view Q, view twin, view X, upcoming next, view U) {
  for (offset j = 0; j < U.cols; j += TILE_COLS) {
    WITH_CONSTANT(smaller(TILE_COLS, U.cols - j), TILE_COLS, solve_tile, Q, twin, X, next, U, j);
  }
}

/*
 * Q ← XR⁻¹ for any X. Q is plain, with room for its rows rounded up to whole strips. `twin`, if
 * present, gets a copy: written from the registers, its cache misses hide behind the arithmetic.
 */
static void solve_strips(view Q, view twin, view X, view U) {
  for (offset i = 0; i < X.rows; i += TILE_ROWS) {
    view source = row_range(X, i, TILE_ROWS), target = block(Q, i, 0, TILE_ROWS, X.cols);
    view solved = row_range(target, 0, source.rows);
    /* Two strips on, which in a row-major X is one run of memory. */
    upcoming next = {source.data, 2 * TILE_ROWS * X.down, X.down == 1 ? X.across : TILE_ROWS};
    if (source.rows < TILE_ROWS || !is_plain(source)) {
      if (source.data != target.data) copy_serial(solved, source);
      fill_serial(corner(target, source.rows, 0), 0);
      source = target;
    }
    view second = twin.data ? row_range(twin, i, TILE_ROWS) : ABSENT;
    bool is_direct = second.rows == TILE_ROWS && is_plain(second);
    solve_strip(target, is_direct ? second : ABSENT, source, next, U);
    if (second.data && !is_direct) copy_serial(second, solved);
  }
}

/* B ← T⁻¹B with vectors across the right-hand sides: Bᵀ ← BᵀT⁻ᵀ. Returns whether it could. */
static bool solve_across(view B, view T, bool upper) {
  /* Taking the unknowns last to first makes a lower triangle upper. */
  view U =
      prepare_triangle(upper ? reversed_columns(transposed(reversed_columns(T))) : transposed(T));
  if (!U.data) return false;
  view strip = temporary(TILE_ROWS, T.cols);
  for (offset j = 0; strip.data && j < B.cols; j += TILE_ROWS) {
    view X = transposed(column_range(B, j, TILE_ROWS)), Q = row_range(strip, 0, X.rows);
    view ordered = upper ? reversed_columns(Q) : Q;
    copy_serial(Q, X);
    solve_strips(ordered, ABSENT, ordered, U);
    copy_serial(X, Q);
  }
  discard(strip);
  discard(U);
  return true;
}

static void solve_by_scalars(view B, view T, bool upper) {
  for (offset j = 0; j < B.cols; j++) {
    for (offset step = 0; step < T.rows; step++) {
      offset k = upper ? T.rows - 1 - step : step;
      scalar x = *at(B, k, j) = quotient(*at(B, k, j), entry(T, k, k));
      for (offset i = upper ? 0 : k + 1; i < (upper ? k : T.rows); i++) {
        *at(B, i, j) -= times(entry(T, i, k), x);
      }
    }
  }
}

static void solve_recursively(view B, view T, bool upper) {
  offset n = T.rows;
  if (n <= STRIP_ORDER && B.cols >= 4 && solve_across(B, T, upper)) return;
  if (n <= SCALAR_ORDER) {
    solve_by_scalars(B, T, upper);
    return;
  }
  offset half = round_up(n / 2, n > 64 ? 32 : 4);
  offset first = upper ? half : 0, count = upper ? n - half : half;
  offset second = upper ? 0 : half, rest = n - count;
  view solved = row_range(B, first, count), pending = row_range(B, second, rest);
  solve_recursively(solved, block(T, first, first, count, count), upper);
  multiply(pending, block(T, second, first, rest, count), solved, -1, 1);
  solve_recursively(pending, block(T, second, second, rest, rest), upper);
}

typedef struct {
  view B, T;
  bool upper;
  partition cols;
} solve_job;

static void solve_task(const void *context, offset index) {
  const solve_job *job = context;
  solve_recursively(column_range(job->B, index * job->cols.size, job->cols.size), job->T,
                    job->upper);
}

static void solve_triangular(view B, view T, bool upper) {
  if (is_empty(B)) return;
  solve_job job = {B, T, upper,
                   cut(B.cols, clamp(B.cols / 4, NARROWEST_SOLVE, WIDEST_SOLVE), TILE_ROWS)};
  parallel_for(job.cols.count, FLOPS / 2 * entries(B) * T.rows + 2 * traffic(B), solve_task, &job);
}
