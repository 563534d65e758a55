/*
 * The register tile of C ← αAB + βC as a sum of outer products: vectors down a strip of A times
 * single entries of B. B is read where it lies, at any strides, so only A is ever packed.
 */
#pragma once

#include "copy.h"

/* A, cut into strips of TILE_ROWS rows whose columns are contiguous. */
typedef struct {
  const scalar *data;
  offset across, next_strip;
} strips;

INLINE strips strips_in_place(view A) { return (strips){A.data, A.across, TILE_ROWS}; }

INLINE offset packed_length(offset rows, offset cols) { return round_up(rows, TILE_ROWS) * cols; }

/* Copies A so that each strip is one stream through memory. */
static strips pack_strips(scalar *buffer, view A) {
  strips result = {buffer, TILE_ROWS, TILE_ROWS * A.cols};
  for (offset i = 0; i < A.rows; i += TILE_ROWS, buffer += result.next_strip) {
    view strip = row_range(A, i, TILE_ROWS);
    if (strip.rows == TILE_ROWS && is_plain(strip)) {
      for (offset k = 0; k < A.cols; k++) {
        memcpy(buffer + k * TILE_ROWS, at(strip, 0, k), TILE_ROWS * sizeof(scalar));
      }
    } else {
      copy_serial((view){buffer, strip.rows, A.cols, 1, TILE_ROWS, false}, strip);
    }
  }
  return result;
}

/* The strips from row i, a multiple of TILE_ROWS, and column k on. */
INLINE strips strips_from(strips A, offset i, offset k) {
  return (strips){A.data + i / TILE_ROWS * A.next_strip + k * A.across, A.across, A.next_strip};
}

/* The real and imaginary parts of B get sums of their own, so the inner loop is real arithmetic. */
typedef vector tile_sums[TILE_REALS][TILE_VECTORS];

INLINE void sum_outer_products(tile_sums sums, int vectors, int cols, offset lanes, const scalar *a,
                               offset a_across, view B) {
  const scalar *b = B.data;
  PRAGMA(GCC unroll 2)
  for (offset k = 0; k < B.rows; k++) {
    vector column[TILE_VECTORS];
    UNROLL
    for (int v = 0; v < vectors; v++) {
      column[v] = load_some(a + k * a_across + v * LANES, lanes);
    }
    UNROLL
    for (int c = 0; c < cols * PARTS; c++) {
      vector factor = splat(((const real *)(b + k * B.down + c / PARTS * B.across))[c % PARTS]);
      UNROLL
      for (int v = 0; v < vectors; v++) sums[c][v] = fused(column[v], factor, sums[c][v]);
    }
  }
}

INLINE vector tile_result(tile_sums sums, int v, int c, bool conjugate_b) {
  if (PARTS == 1) return sums[c][v];
  return fused(times_i(sums[c * PARTS + PARTS - 1][v]), splat(conjugate_b ? -1 : 1),
               sums[c * PARTS][v]);
}

/* `count` tiles, one below the other. */
typedef struct {
  scalar *c;
  offset c_across, count, lanes;
  strips A;
  view B;
  real alpha, beta;
} tile_run;

INLINE void run_tiles(const tile_run *run, int vectors, int cols, offset lanes) {
  const offset across = run->c_across;
  for (offset t = 0; t < run->count; t++) {
    scalar *c = run->c + t * TILE_ROWS;
    UNROLL
    for (int j = 0; j < cols; j++) {
      UNROLL
      for (int i = 0; i < vectors * LANES; i += LINE_ENTRIES) {
        prefetch_to_write(c, j * across + i + LANES - 1);
      }
    }
    tile_sums sums = {0};
    sum_outer_products(sums, vectors, cols, lanes, run->A.data + t * run->A.next_strip,
                       run->A.across, run->B);
    const real alpha = run->alpha, beta = run->beta;
    const bool conjugate_b = run->B.conjugate;
    if (beta == 0) {
      UNROLL
      for (int j = 0; j < cols; j++) {
        UNROLL
        for (int v = 0; v < vectors; v++) {
          store_some(c + j * across + v * LANES, tile_result(sums, v, j, conjugate_b) * alpha,
                     lanes);
        }
      }
      continue;
    }
    UNROLL
    for (int j = 0; j < cols; j++) {
      UNROLL
      for (int v = 0; v < vectors; v++) {
        scalar *target = c + j * across + v * LANES;
        vector old = load_some(target, lanes) * beta;
        store_some(target, fused(tile_result(sums, v, j, conjugate_b), splat(alpha), old), lanes);
      }
    }
  }
}

INLINE void run_whole(const tile_run *run, int vectors, int cols) {
  run_tiles(run, vectors, cols, LANES);
}
INLINE void run_height(const tile_run *run, int vectors) {
  WITH_CONSTANT(run->B.cols, TILE_COLS, run_whole, run, vectors);
}
INLINE void run_ragged(const tile_run *run, int cols) { run_tiles(run, 1, cols, run->lanes); }

/* With no `vectors`, the tile is the first `lanes` of one. */
static void run_any(const tile_run *run, int vectors) {
  if (vectors == 0) WITH_CONSTANT(run->B.cols, TILE_COLS, run_ragged, run);
  WITH_CONSTANT(vectors, TILE_VECTORS, run_height, run);
}

/* C has contiguous columns. Of its column j, only rows up to j + `band` have to be computed. */
static void multiply_strips(view C, strips A, view B, real alpha, real beta, offset band) {
  for (offset j = 0; j < C.cols; j += TILE_COLS) {
    offset wanted = larger(0, j + TILE_COLS + band);
    offset rows = smaller(C.rows, round_up(wanted, LANES));
    offset whole = rows / TILE_ROWS, vectors = rows % TILE_ROWS / LANES, lanes = rows % LANES;
    view columns = column_range(B, j, TILE_COLS);
    tile_run run = {at(C, 0, j), C.across, whole, lanes, A, columns, alpha, beta};
    if (whole > 0) run_any(&run, TILE_VECTORS);
    if (vectors == 0 && lanes == 0) continue;
    run.c += whole * TILE_ROWS, run.A = strips_from(A, whole * TILE_ROWS, 0), run.count = 1;
    if (vectors > 0) run_any(&run, vectors);
    run.c += vectors * LANES, run.A.data += vectors * LANES;
    if (lanes > 0) run_any(&run, 0);
  }
}
