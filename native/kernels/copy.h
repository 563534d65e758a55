/* Moving entries: between layouts, dtypes and orders. */
#pragma once

#include "view.h"

INLINE void transpose_some(view Y, view X, offset i, offset j, offset rows, offset cols) {
  vector v[LANES];
  UNROLL
  for (int r = 0; r < LANES; r++) {
    v[r] = r < rows ? load_some(at(X, i + r, j), cols) : splat(0);
  }
  transpose_square(v);
  UNROLL
  for (int c = 0; c < LANES; c++) {
    if (c < cols) store_some(at(Y, i, j + c), X.conjugate ? conjugate_lanes(v[c]) : v[c], rows);
  }
}

/* Y has contiguous columns and X contiguous rows. A band of rows at a time stays in cache. */
static void copy_transposing(view Y, view X) {
  for (offset band = 0; band < Y.rows; band += TRANSPOSED_BAND) {
    offset end = smaller(band + TRANSPOSED_BAND, Y.rows);
    for (offset j = 0; j < Y.cols; j += LANES) {
      for (offset i = band; i < end; i += LANES) {
        if (i + LANES <= end && j + LANES <= Y.cols) {
          transpose_some(Y, X, i, j, LANES, LANES);
        } else {
          transpose_some(Y, X, i, j, smaller(LANES, end - i), smaller(LANES, Y.cols - j));
        }
      }
    }
  }
}

/* Y ← X on this thread. */
static void copy_serial(view Y, view X) {
  if (prefers_rows(Y)) Y = transposed(Y), X = transposed(X);
  if (Y.down == 1 && X.down == 1) {
    for (offset j = 0; j < Y.cols; j++) {
      scalar *y = at(Y, 0, j), *x = at(X, 0, j);
      FOR_VECTORS(i, count, Y.rows, {
        vector v = load_some(x + i, count);
        store_some(y + i, X.conjugate ? conjugate_lanes(v) : v, count);
      });
    }
  } else if (Y.down == 1 && X.across == 1 && Y.cols > 1) {
    copy_transposing(Y, X);
  } else {
    for (offset j = 0; j < Y.cols; j++) {
      for (offset i = 0; i < Y.rows; i++) *at(Y, i, j) = entry(X, i, j);
    }
  }
}

static void convert_serial(view Y, view X, dtype source, offset first_row, offset first_col) {
  for (offset j = 0; j < Y.cols; j++) {
    for (offset i = 0; i < Y.rows; i++) {
      offset k = (first_row + i) * X.down + (first_col + j) * X.across;
      *at(Y, i, j) = source == FLOAT32 ? ((const float *)X.data)[k] : ((const double *)X.data)[k];
    }
  }
}

static void fill_serial(view A, scalar value) {
  if (prefers_rows(A)) A = transposed(A);
#define VALUE_PART(lane) (lane % PARTS ? imaginary_part(value) : real_part(value))
  vector values = {EACH_LANE(VALUE_PART)};
  for (offset j = 0; j < A.cols && A.rows > 0; j++) {
    scalar *a = at(A, 0, j);
    if (A.down == 1) {
      FOR_VECTORS(i, count, A.rows, { store_some(a + i, values, count); });
    } else {
      for (offset i = 0; i < A.rows; i++) a[i * A.down] = value;
    }
  }
}

static void clear_below_diagonal(view A) {
  for (offset j = 0; j < smaller(A.cols, A.rows - 1); j++) {
    fill_serial(block(A, j + 1, j, A.rows - j - 1, 1), 0);
  }
}

typedef struct {
  view Y, X;
  dtype source;
  grid cells;
} copy_job;

static void copy_task(const void *context, offset index) {
  const copy_job *job = context;
  view Y = cell(job->Y, job->cells, index);
  if (job->source == DTYPE) {
    copy_serial(Y, cell(job->X, job->cells, index));
  } else {
    convert_serial(Y, job->X, job->source, cell_row(job->cells, index),
                   cell_col(job->cells, index));
  }
}

static void convert(view Y, view X, dtype source, bool upper) {
  if (is_empty(Y)) return;
  copy_job job = {.Y = Y, .X = X, .source = source};
  if (prefers_rows(Y)) job.Y = transposed(Y), job.X = transposed(X);
  job.cells = streaming_grid(job.Y, prefers_rows(job.X) ? 64 : 1);
  parallel_for(cell_count(job.cells), 2 * traffic(Y), copy_task, &job);
  if (upper) clear_below_diagonal(Y);
}

static void copy(view Y, view X) { convert(Y, X, DTYPE, false); }

/* A itself if it is plain, and otherwise a temporary copy that is. End its use with `unstage`. */
static view stage(view A) {
  if (is_plain(A)) return (view){A.data, A.rows, A.cols, 1, A.across, false};
  view staged = temporary(A.rows, A.cols);
  if (staged.data) copy(staged, A);
  return staged;
}

static void unstage(view staged, view A, bool was_written) {
  if (staged.data == A.data || !staged.data) return;
  if (was_written) copy(A, staged);
  discard(staged);
}

typedef struct {
  view Y, X;
  const int32_t *order;
  grid cells;
  bool by_rows;
} gather_job;

static void gather_task(const void *context, offset index) {
  const gather_job *job = context;
  view Y = cell(job->Y, job->cells, index);
  view X = column_range(job->X, cell_col(job->cells, index), Y.cols);
  const int32_t *order = job->order + cell_row(job->cells, index);
  for (offset j = 0; j < (job->by_rows ? 1 : Y.cols); j++) {
    for (offset i = 0; i < Y.rows; i++) {
      offset source = order[i];
      if (source < 0 || source >= X.rows) {
        call_fail(CALL_BAD_INDEX);
        return;
      }
      if (job->by_rows) {
        copy_serial(row_range(Y, i, 1), row_range(X, source, 1));
      } else {
        *at(Y, i, j) = entry(X, source, j);
      }
    }
  }
}

static void gather(view Y, view X, const int32_t *order) {
  if (is_empty(Y)) return;
  gather_job job = {Y, X, order, streaming_grid(Y, 1), prefers_rows(Y)};
  if (job.by_rows) {
    grid turned = streaming_grid(transposed(Y), 1);
    job.cells = (grid){turned.cols, turned.rows};
  }
  parallel_for(cell_count(job.cells), 2 * traffic(Y), gather_task, &job);
}

/* Fails the call unless the condition holds. */
INLINE bool is_sound(bool condition) {
  if (!condition) call_fail(CALL_BAD_INDEX);
  return condition;
}

/* Whether all `count` indices lie in [0, bound). If not, the call fails. */
INLINE bool are_below(const int32_t *indices, offset count, offset bound) {
  uint32_t largest = 0;
  for (offset k = 0; k < count; k++) {
    if ((uint32_t)indices[k] > largest) largest = indices[k];
  }
  return is_sound(count == 0 || largest < bound);
}

/* For an order that has been checked. */
static void scatter_rows(view Y, view X, const int32_t *order) {
  for (offset j = 0; j < X.cols; j++) {
    for (offset i = 0; i < X.rows; i++) *at(Y, order[i], j) = entry(X, i, j);
  }
}

static void scatter(view Y, view X, const int32_t *order) {
  if (are_below(order, X.rows, Y.rows)) scatter_rows(Y, X, order);
}
