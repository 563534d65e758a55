/*
 * Products in doubled precision for many columns at once, in half the operations of a two-product
 * and a two-sum.
 *
 * A short run of terms is added to an offset σ of just over twice the sum of their magnitudes
 * (Rump, Ogita and Oishi 2008). The running sum s is then always at least twice the next term, so
 * after s′ = fl(s + ax) the difference s − s′ is exact, and one more fused multiply-add gives what
 * was lost. Each entry of the result has its own σ for each run, so the error stays relative to its
 * own terms however the rows and columns are scaled, as it would not if A and X were cut into
 * slices.
 */
#pragma once

#include "copy.h"
#include "norms.h"
#include "pair.h"

enum {
  /* A sum takes two registers, so a tile has half the rows of a plain one. */
  DOUBLED_VECTORS = TILE_VECTORS / 2,
  DOUBLED_TILE_ROWS = DOUBLED_VECTORS * LANES,
  DOUBLED_TILE_COLS = TILE_REALS,
  /* The lost parts of a run of L real terms add up with an error of about L·u²/4 of its terms. */
  DOUBLED_RUN = 16 / PARTS,
};

/* high + low ← high + low + sign·A·(X + low_X), all plain. low_X is absent or laid out as X is. */
typedef struct {
  view high, low, A, X, low_X;
  real sign;
} doubled_product;

#define FOR_TILE(c, v)                                                                             \
  UNROLL                                                                                           \
  for (int c = 0; c < DOUBLED_TILE_COLS; c++) UNROLL                                               \
  for (int v = 0; v < vectors; v++)

typedef pair doubled_sums[DOUBLED_TILE_COLS][DOUBLED_VECTORS];

/* For one real part of an entry of X, vector v of column k of a packed strip. */
INLINE vector strip_vector(const scalar *strip, offset k, int v, int part) {
  vector a = load(strip + k * DOUBLED_TILE_ROWS + v * LANES);
  return part ? times_i(a) : a;
}

INLINE vector splat_part(const scalar *x, int part) { return splat(((const real *)x)[part]); }

/*
 * At least twice `terms`, in six bits. A longer σ would bring in bits below those of any term, and
 * sums of short numbers would no longer be exact.
 */
INLINE vector offset_for(vector terms) {
  return (vector)((vector_bits)(terms * 2.125) & -((real_bits)1 << 47));
}

/* Adds terms `first` to `end`. The low part of an entry of x lies `to_low` entries after it. */
INLINE void add_run(doubled_sums sums, const scalar *strip, const scalar *const *x, offset to_low,
                    offset first, offset end, int vectors, bool has_low) {
  vector s[DOUBLED_TILE_COLS][DOUBLED_VECTORS] = {0}, a[DOUBLED_VECTORS];
  for (offset k = first; k < end; k++) {
    UNROLL
    for (int part = 0; part < PARTS; part++) {
      UNROLL
      for (int v = 0; v < vectors; v++) a[v] = absolute(strip_vector(strip, k, v, part));
      FOR_TILE(c, v) s[c][v] = fused(a[v], absolute(splat_part(x[c] + k, part)), s[c][v]);
    }
  }

  vector offsets[DOUBLED_TILE_COLS][DOUBLED_VECTORS];
  vector lost[DOUBLED_TILE_COLS][DOUBLED_VECTORS] = {0};
  FOR_TILE(c, v) offsets[c][v] = s[c][v] = offset_for(s[c][v]);
  for (offset k = first; k < end; k++) {
    UNROLL
    for (int part = 0; part < PARTS; part++) {
      UNROLL
      for (int v = 0; v < vectors; v++) a[v] = strip_vector(strip, k, v, part);
      FOR_TILE(c, v) {
        const vector factor = splat_part(x[c] + k, part), next = fused(a[v], factor, s[c][v]);
        vector rest = fused(a[v], factor, s[c][v] - next);
        if (has_low) rest = fused(a[v], splat_part(x[c] + to_low + k, part), rest);
        lost[c][v] += rest, s[c][v] = next;
      }
    }
  }
  FOR_TILE(c, v) pair_add(&sums[c][v], &(pair){s[c][v] - offsets[c][v], lost[c][v]});
}

/* The same term by term, for sums so near overflow that there is no room for an offset. */
static void add_terms(pair *sum, const doubled_product *p, int v, offset c) {
  for (offset k = 0; k < p->X.rows * PARTS; k++) {
    pair factor = {splat_part(at(p->X, k / PARTS, c), k % PARTS), splat(0)};
    if (p->low_X.data) factor.low = splat_part(at(p->low_X, k / PARTS, c), k % PARTS);
    pair_add_product_of_pair(sum, strip_vector(p->A.data, k / PARTS, v, k % PARTS), &factor);
  }
}

/* A is a packed strip, with zeros below its rows, and X has at most the columns of a tile. */
INLINE void add_tile(const doubled_product *p, bool has_low, int vectors) {
  const scalar *x[DOUBLED_TILE_COLS];
  for (int c = 0; c < DOUBLED_TILE_COLS; c++) x[c] = at(p->X, 0, smaller(c, p->X.cols - 1));
  const offset to_low = has_low ? at(p->low_X, 0, 0) - x[0] : 0, depth = p->X.rows;
  doubled_sums sums = {0};
  for (offset k = 0; k < depth; k += DOUBLED_RUN) {
    add_run(sums, p->A.data, x, to_low, k, smaller(k + DOUBLED_RUN, depth), vectors, has_low);
  }

  vector zeros = splat(0);
  FOR_TILE(c, v) zeros = fused(sums[c][v].low, splat(0), zeros);
  const bool is_finite = sum_lanes(zeros) == 0;
  for (offset c = 0; c < p->X.cols; c++) {
    for (int v = 0; v < vectors; v++) {
      const offset count = smaller(LANES, p->high.rows - v * LANES);
      scalar *high = at(p->high, v * LANES, c), *low = at(p->low, v * LANES, c);
      pair sum = two_sum(load_first(high, count) * p->sign, load_first(low, count) * p->sign);
      is_finite ? pair_add(&sum, &sums[c][v]) : add_terms(&sum, p, v, c);
      sum = two_sum(sum.high * p->sign, sum.low * p->sign);
      store_first(high, sum.high, count), store_first(low, sum.low, count);
    }
  }
}

static void add_any_tile(const doubled_product *p) {
  const offset vectors = divide_up(p->high.rows, LANES);
  if (p->low_X.data) WITH_CONSTANT(vectors, DOUBLED_VECTORS, add_tile, p, true);
  if (!p->low_X.data) WITH_CONSTANT(vectors, DOUBLED_VECTORS, add_tile, p, false);
}

/* On this thread. Here A may have any layout. */
static void add_by_tiles(doubled_product p) {
  scalar strip[DOUBLED_TILE_ROWS * DOUBLED_DEPTH] __attribute__((aligned(LINE)));
  for (offset k = 0; k < p.A.cols; k += DOUBLED_DEPTH) {
    for (offset i = 0; i < p.A.rows; i += DOUBLED_TILE_ROWS) {
      const view given = column_range(row_range(p.A, i, DOUBLED_TILE_ROWS), k, DOUBLED_DEPTH);
      doubled_product tile = {.A = packed(strip, DOUBLED_TILE_ROWS, given.cols), .sign = p.sign};
      if (given.rows < DOUBLED_TILE_ROWS) fill_serial(tile.A, 0);
      copy_serial(row_range(tile.A, 0, given.rows), given);
      for (offset j = 0; j < p.X.cols; j += DOUBLED_TILE_COLS) {
        const offset cols = smaller(DOUBLED_TILE_COLS, p.X.cols - j);
        tile.high = block(p.high, i, j, given.rows, cols);
        tile.low = block(p.low, i, j, given.rows, cols);
        tile.X = block(p.X, k, j, given.cols, cols);
        if (p.low_X.data) tile.low_X = block(p.low_X, k, j, given.cols, cols);
        add_any_tile(&tile);
      }
    }
  }
}
