/* The kernels in doubled precision: the pass of doubled.h, by tiles if it has many columns. */
#pragma once

#include "doubled.h"
#include "entrywise.h"

/* Tiles rest on a fused multiply-add, and float32 needs none of this. */
#if defined(FUSED) && !defined(SCALAR_FLOAT32)
#include "doubled_tile.h"

typedef struct {
  doubled_job whole; /* its x is plain */
  grid cells;        /* of the residual */
  view highs, lows;  /* the gradient of each chunk of rows, side by side; or absent */
} tiled_job;

static void tiled_task(const void *context, offset index) {
  const tiled_job *job = context;
  const doubled_job *w = &job->whole;
  const offset first = cell_row(job->cells, index), j = cell_col(job->cells, index);
  const view part = cell(w->start_high, job->cells, index);
  const offset cols = part.cols, to = index % job->cells.rows.count * w->start_high.cols + j;
  const view work = temporary(DOUBLED_DEPTH, 2 * cols);
  for (offset i = first; i < first + part.rows && !call_has_stopped(); i += DOUBLED_DEPTH) {
    const offset rows = smaller(DOUBLED_DEPTH, first + part.rows - i);
    const view A = row_range(w->A, i, rows);
    const view high = block(work, 0, 0, rows, cols), low = block(work, 0, cols, rows, cols);
    copy_serial(high, block(w->start_high, i, j, rows, cols));
    w->start_low.data ? copy_serial(low, block(w->start_low, i, j, rows, cols))
                      : fill_serial(low, 0);
    if (w->x.data) {
      add_by_tiles((doubled_product){high, low, A, column_range(w->x, j, cols), ABSENT, w->sign});
      copy_serial(block(w->high, i, j, rows, cols), high);
      if (w->low.data) copy_serial(block(w->low, i, j, rows, cols), low);
    }
    if (!job->highs.data) continue;
    add_by_tiles((doubled_product){column_range(job->highs, to, cols),
                                   column_range(job->lows, to, cols), adjoint(A), high,
                                   w->x.data ? low : ABSENT, w->x.data ? 1 : w->sign});
  }
  discard(work);
}

/* high + low ← the sum over the chunks, plus what they held if `low` is there. */
static void total_tiles(const tiled_job *job, view high, view low) {
  for (offset j = 0; j < high.cols; j++) {
    const view h = column_range(high, j, 1), l = low.data ? column_range(low, j, 1) : ABSENT;
    for (offset i = 0; i < high.rows; i += LANES) {
      pair sum = two_sum(load_column(low.data ? h : ABSENT, i), load_column(l, i));
      for (offset k = j; k < job->highs.cols; k += high.cols) {
        pair_add(&sum, &(pair){load_column(column_range(job->highs, k, 1), i),
                               load_column(column_range(job->lows, k, 1), i)});
      }
      sum = two_sum(sum.high, sum.low);
      store_column(h, i, sum.high), store_column(l, i, sum.low);
    }
  }
}

/* As `doubled_pass`, for all columns at once. Returns false if the shapes do not fill tiles. */
static bool tiled_pass(doubled_job whole, view high, view low) {
  const offset m = whole.A.rows, n = whole.A.cols, p = whole.start_high.cols;
  if (p < LEAST_TILED_COLUMNS || smaller(m, n) < LANES) return false;
  const partition slices = cut(p, DOUBLED_SLICE, DOUBLED_TILE_COLS);
  /* The partial gradients stay a small share of the residual. */
  const offset least_rows = larger(DOUBLED_DEPTH, high.data ? 8 * n : 0);
  const offset rows = larger(least_rows, divide_up(m, divide_up(MOST_CHUNKS, slices.count)));
  tiled_job job = {whole, {cut(m, rows, ROW_GRAIN), slices}, ABSENT, ABSENT};
  if (whole.x.data) job.whole.x = stage(whole.x);
  const offset width = p * job.cells.rows.count;
  const view partials = high.data ? temporary(n, 2 * width) : ABSENT;
  if (partials.data) {
    fill(partials, 0, 0);
    job.highs = column_range(partials, 0, width), job.lows = column_range(partials, width, width);
  }
  parallel_for(cell_count(job.cells), DOUBLED_FLOPS * FLOPS * entries(whole.A) * p, tiled_task,
               &job);
  if (partials.data) total_tiles(&job, high, low);
  discard(partials);
  unstage(job.whole.x, whole.x, false);
  return true;
}
#else
INLINE bool tiled_pass(doubled_job whole, view high, view low) {
  return (void)whole, (void)high, (void)low, false;
}
#endif

INLINE view column_or_absent(view X, offset j) { return X.data ? column_range(X, j, 1) : ABSENT; }

static void pass_all_columns(doubled_job whole, view high, view low) {
  if (tiled_pass(whole, high, low)) return;
  for (offset j = 0; j < whole.start_high.cols && !call_has_stopped(); j++) {
    doubled_job job = whole;
    view *operands[] = {&job.x, &job.start_high, &job.start_low, &job.high, &job.low};
    for (size_t k = 0; k < sizeof operands / sizeof *operands; k++) {
      *operands[k] = column_or_absent(*operands[k], j);
    }
    doubled_pass(job, column_or_absent(high, j), column_or_absent(low, j), low.data);
  }
}

static void accumulate_product(view high, view low, view A, view X, double sign) {
  if (A.rows == 0) return;
  /* Vectors run along the longer side of A, or the contiguous one if it is nearly square. */
  if (prefers_rows(A) ? 4 * A.cols >= A.rows : A.cols > 4 * A.rows) {
    pass_all_columns((doubled_job){.A = adjoint(A), .sign = sign, .start_high = X}, high, low);
  } else {
    doubled_job job = {.A = A,
                       .x = X,
                       .sign = sign,
                       .start_high = high,
                       .start_low = low,
                       .high = high,
                       .low = low};
    pass_all_columns(job, ABSENT, ABSENT);
  }
}

static void normal_residual(view residual, view gradient, view A, view X, view B) {
  doubled_job job = {.A = A, .x = X, .sign = -1, .start_high = B, .high = residual};
  pass_all_columns(job, gradient, ABSENT);
}
