/*
 * The register tile of C ← αAᴴB + βC as inner products, with vectors down the columns of both. It
 * packs nothing, which suits tall A and B and a small C.
 */
#pragma once

#include "outer_tile.h"

enum {
  INNER_ROWS = TILE_VECTORS,
  /* A running sum of equal terms drifts with its length, so no lane adds more than 128. */
  INNER_RUN = 128 * LANES,
};

/* What the caller reads next, fetched a few columns per tile while the arithmetic runs. */
typedef struct {
  view columns;
  offset per_tile;
} lookahead;

typedef struct {
  view C, A, B, ahead;
  real alpha, beta;
} inner_tile;

static void add_totals(const inner_tile *tile, scalar totals[][INNER_ROWS]) {
  const real alpha = tile->alpha, beta = tile->beta;
  for (offset j = 0; j < tile->B.cols; j++) {
    scalar *c = at(tile->C, 0, j);
    FOR_VECTORS(i, count, tile->A.cols, {
      vector term = load_some(totals[j] + i, count) * alpha;
      if (tile->A.conjugate) term = conjugate_lanes(term);
      store_some(c + i, beta == 0 ? term : fused(load_some(c + i, count), splat(beta), term),
                 count);
    });
  }
}

INLINE void run_inner_tile(const inner_tile *tile, int rows, int cols) {
  const view A = tile->A, B = tile->B, ahead = tile->ahead;
  vector sums[TILE_COLS][INNER_ROWS * PARTS] = {0};
  FOR_VECTORS(k, count, A.rows, {
    if (k % LINE_ENTRIES == 0) {
      for (offset j = 0; j < ahead.cols; j++) prefetch(ahead.data, j * ahead.across + k);
    }
    vector a[INNER_ROWS];
    UNROLL
    for (int i = 0; i < rows; i++) a[i] = load_some((scalar *)A.data + i * A.across + k, count);
    UNROLL
    for (int j = 0; j < cols; j++) {
      vector b = load_some((scalar *)B.data + j * B.across + k, count);
      IN_REGISTER(b);
      UNROLL
      for (int i = 0; i < rows; i++) inner_add(sums[j] + i * PARTS, a[i], b);
    }
  });

  scalar totals[TILE_COLS][INNER_ROWS];
  UNROLL
  for (int j = 0; j < cols; j++) sum_each((real *)totals[j], sums[j], INNER_ROWS * PARTS);
  add_totals(tile, totals);
}

INLINE void run_inner_rows(const inner_tile *tile, int rows) {
  WITH_CONSTANT(tile->B.cols, TILE_COLS, run_inner_tile, tile, rows);
}

INLINE offset inner_tile_count(offset rows, offset cols) {
  return divide_up(rows, INNER_ROWS) * divide_up(cols, TILE_COLS);
}

/*
 * All have contiguous columns, and both or neither of A and B is conjugated. `band` is that of
 * `multiply_strips`.
 */
static void multiply_inner(view C, view A, view B, real alpha, real beta, offset band,
                           lookahead *next) {
  for (offset j = 0; j < C.cols; j += TILE_COLS) {
    offset rows = smaller(C.rows, j + TILE_COLS + band);
    for (offset i = 0; i < rows; i += INNER_ROWS) {
      offset height = smaller(INNER_ROWS, rows - i);
      view ahead = ABSENT;
      if (next) {
        ahead = column_range(next->columns, 0, next->per_tile);
        next->columns = corner(next->columns, 0, ahead.cols);
      }
      for (offset k = 0; k < A.rows; k += INNER_RUN) {
        inner_tile tile = {.C = corner(C, i, j),
                           .A = row_range(column_range(A, i, height), k, INNER_RUN),
                           .B = row_range(column_range(B, j, TILE_COLS), k, INNER_RUN),
                           .ahead = k < ahead.rows ? corner(ahead, k, 0) : ABSENT,
                           .alpha = alpha,
                           .beta = k == 0 ? beta : 1};
        WITH_CONSTANT(height, INNER_ROWS, run_inner_rows, &tile);
      }
    }
  }
}
