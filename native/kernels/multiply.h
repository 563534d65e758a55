/* C ← αAB + βC: the choice of tile, the blocking for the caches, and the cut into tasks. */
#pragma once

#include "entrywise.h"
#include "inner_tile.h"

/* The band of a product that is wanted whole. */
enum { WHOLE = INT32_MAX };

/* Of column j of C, only rows up to j + `band` are wanted; the rest may or may not be updated. */
typedef struct {
  view C, A, B;
  real alpha, beta;
  offset band;
} product;

INLINE double product_flops(const product *p) { return FLOPS * entries(p->C) * p->A.cols; }

INLINE bool suits_inner_tiles(view A, view B) {
  bool is_contiguous = has_contiguous_columns(transposed(A)) && has_contiguous_columns(B);
  bool is_conjugate_pair = PARTS == 1 || A.conjugate != B.conjugate;
  bool is_thin = A.rows < TILE_ROWS || B.cols < NARROW;
  return is_contiguous && is_conjugate_pair && is_thin && A.cols >= 4 * LANES;
}

static void multiply_by_inner_tiles(const product *p) {
  view A = adjoint(p->A);
  /* With a single tile of B nothing is used twice. */
  partition depth = cut(A.rows, p->B.cols <= TILE_COLS ? STREAMED_DEPTH : INNER_DEPTH, LANES);
  offset height = larger(INNER_ROWS, BLOCK_ENTRIES / depth.size / INNER_ROWS * INNER_ROWS);
  for (offset k = 0; k < A.rows; k += depth.size) {
    for (offset i = 0; i < p->C.rows; i += height) {
      multiply_inner(
          row_range(p->C, i, height), column_range(row_range(A, k, depth.size), i, height),
          row_range(p->B, k, depth.size), p->alpha, k == 0 ? p->beta : 1, p->band - i, NULL);
    }
  }
}

/* For an A that is packed whole, or read in place `most_depth` columns at a time. */
static void multiply_by_blocks(view C, strips A, view B, real alpha, real beta, offset band,
                               offset most_depth) {
  partition depth = cut(B.rows, most_depth, 1);
  partition rows = cut(C.rows, larger(TILE_ROWS, BLOCK_ENTRIES / depth.size), TILE_ROWS);
  for (offset i = 0; i < C.rows; i += rows.size) {
    for (offset k = 0; k < B.rows; k += depth.size) {
      multiply_strips(row_range(C, i, rows.size), strips_from(A, i, k), row_range(B, k, depth.size),
                      alpha, k == 0 ? beta : 1, band - i);
    }
  }
}

static void multiply_by_packing(const product *p) {
  partition depth = cut(p->A.cols, BLOCK_DEPTH, LANES);
  partition rows = cut(p->C.rows, BLOCK_ENTRIES / depth.size, TILE_ROWS);
  /* Down a column of a row-major B every entry is on a line of its own, often in one cache set. */
  bool copies_b =
      !has_contiguous_columns(p->B) && p->C.rows > 2 * TILE_ROWS && depth.size > MOST_STREAMS;
  view columns = copies_b ? temporary(depth.size, p->B.cols) : p->B;
  scalar *buffer = scratch_take(packed_length(rows.size, depth.size) * sizeof(scalar));

  for (offset k = 0; buffer && columns.data && k < p->A.cols; k += depth.size) {
    view B = row_range(p->B, k, depth.size);
    if (copies_b) {
      copy_serial(row_range(columns, 0, B.rows), B);
      B = row_range(columns, 0, B.rows);
    }
    for (offset i = 0; i < smaller(p->C.rows, p->C.cols + p->band); i += rows.size) {
      strips A = pack_strips(buffer, column_range(row_range(p->A, i, rows.size), k, depth.size));
      multiply_strips(row_range(p->C, i, rows.size), A, B, p->alpha, k == 0 ? p->beta : 1,
                      p->band - i);
    }
  }
  scratch_give(buffer);
  if (copies_b) discard(columns);
}

/* C has contiguous columns, and nothing is empty. */
static void multiply_serial(const product *p) {
  bool is_small = entries(p->A) <= UNPACKED_ENTRIES;
  if (suits_inner_tiles(p->A, p->B)) {
    multiply_by_inner_tiles(p);
  } else if (is_plain(p->A) && (is_small || p->B.cols < NARROW)) {
    offset depth = is_small ? BLOCK_DEPTH : (p->A.rows <= INNER_DEPTH ? 2 : 1) * MOST_STREAMS;
    multiply_by_blocks(p->C, strips_in_place(p->A), p->B, p->alpha, p->beta, p->band, depth);
  } else {
    multiply_by_packing(p);
  }
}

typedef struct {
  product whole;
  grid cells;
  partition depth;
} product_job;

static void cell_task(const void *context, offset index) {
  const product_job *job = context;
  /* Last first: in a triangle those are the tallest. */
  index = cell_count(job->cells) - 1 - index;
  offset i = cell_row(job->cells, index), j = cell_col(job->cells, index);
  product part = job->whole;
  part.C = cell(part.C, job->cells, index);
  part.A = row_range(part.A, i, part.C.rows);
  part.B = column_range(part.B, j, part.C.cols);
  part.band += j - i;
  if (part.C.cols + part.band > 0) multiply_serial(&part);
}

static void depth_task(const void *context, offset index) {
  const product_job *job = context;
  product part = job->whole;
  part.C = column_range(part.C, index * part.B.cols, part.B.cols);
  part.A = column_range(part.A, index * job->depth.size, job->depth.size);
  part.B = row_range(part.B, index * job->depth.size, job->depth.size);
  multiply_serial(&part);
}

/* C ← αΣ + βC, where Σ sums the blocks of `partials`, each as wide as C, in a fixed tree. */
static void add_partials(view C, view partials, real alpha, real beta) {
  for (offset count = partials.cols / C.cols; count > 1; count = divide_up(count, 2)) {
    offset kept = divide_up(count, 2) * C.cols, folded = count / 2 * C.cols;
    add(column_range(partials, 0, folded), column_range(partials, kept, folded), 1, 1);
  }
  add(C, column_range(partials, 0, C.cols), alpha, beta);
}

/* A small C from a long sum: each task sums a range into a C of its own. */
static void multiply_by_depth(const product *p) {
  partition depth = cut(p->A.cols, larger(STREAMED_DEPTH, p->A.cols / MOST_CHUNKS), ROW_GRAIN);
  view partials = temporary(p->C.rows, p->C.cols * depth.count);
  if (!partials.data) return;
  if (p->band != WHOLE) fill_serial(partials, 0);
  product_job job = {.whole = {partials, p->A, p->B, 1, 0, p->band}, .depth = depth};
  parallel_for(depth.count, product_flops(p) + traffic(p->A) + traffic(p->B), depth_task, &job);
  add_partials(p->C, partials, p->alpha, p->beta);
  discard(partials);
}

/* Cells wide enough to pay for packing A, and then as many as the rows allow. */
static grid product_grid(const product *p) {
  offset m = p->C.rows, n = p->C.cols;
  bool has_many_rows = m >= CELLS_A_SIDE * 2 * TILE_ROWS;
  offset width = has_many_rows ? WIDEST_CELL : clamp(n / CELLS_A_SIDE, NARROWEST_CELL, WIDEST_CELL);
  offset tallest = larger(TALL_CELL, BLOCK_ENTRIES / 2 / smaller(n, width));
  offset height = clamp(m / CELLS_A_SIDE, 2 * TILE_ROWS, tallest);
  offset grain = suits_inner_tiles(p->A, p->B) ? INNER_ROWS : TILE_ROWS;
  return (grid){cut(m, height, grain), cut(n, width, TILE_COLS)};
}

static void run_product(product p) {
  if (is_empty(p.C)) return;
  if (p.A.cols == 0) {
    p.beta == 0 ? fill(p.C, 0, 0) : add(p.C, p.C, p.beta, 0);
    return;
  }
  if (prefers_rows(p.C) && p.band == WHOLE) {
    p = (product){transposed(p.C), transposed(p.B), transposed(p.A), p.alpha, p.beta, WHOLE};
  }
  view C = p.C;
  p.C = stage(C);
  if (!p.C.data) return;

  double flops = product_flops(&p) + traffic(p.A) + traffic(p.B) + traffic(p.C);
  if (flops < SERIAL_FLOPS) {
    multiply_serial(&p);
  } else if (entries(C) <= SMALL_RESULT && p.A.cols > STREAMED_DEPTH) {
    multiply_by_depth(&p);
  } else {
    product_job job = {.whole = p, .cells = product_grid(&p)};
    parallel_for(cell_count(job.cells), flops, cell_task, &job);
  }
  unstage(p.C, C, true);
}

static void multiply(view C, view A, view B, double alpha, double beta) {
  run_product((product){C, A, B, alpha, beta, WHOLE});
}

/* For a product known to be Hermitian: below the diagonal, C is left unspecified. */
static void multiply_upper(view C, view A, view B, double alpha, double beta) {
  run_product((product){C, A, B, alpha, beta, 0});
}
