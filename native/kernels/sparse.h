/* Compressed sparse rows: reading them safely, and their products. */
#pragma once

#include "view.h"

/* A row can be millions of entries long, so float32 sums it in double. */
typedef BY_TYPE(double, scalar) row_sum;

/* Entries `first` up to `end` of a sparse matrix. */
typedef struct {
  offset first, end;
} span;

/* Row i. Pointers that leave the arrays fail the call, and give an empty row. */
INLINE span row_span(csr S, offset i) {
  span row = {S.pointers[i], S.pointers[i + 1]};
  bool is_inside = (size_t)row.first <= (size_t)row.end && (size_t)row.end <= (size_t)S.values.rows;
  if (__builtin_expect(is_inside, 1)) return row;
  call_fail(CALL_BAD_INDEX);
  return (span){0, 0};
}

/* Whether j is a column of S. If not, the call fails. */
INLINE bool is_column(csr S, offset j) {
  if (__builtin_expect((size_t)j < (size_t)S.cols, 1)) return true;
  call_fail(CALL_BAD_INDEX);
  return false;
}

INLINE scalar value(csr S, offset k) { return ((const scalar *)S.values.data)[k]; }

enum {
  /* Columns of X that share one reading of S. */
  SPARSE_GROUP = 4,
  /* About this many stored entries and rows make a task. */
  SPARSE_TASK = 1 << 15,
};

typedef struct {
  view Y, X;
  csr S;
  real alpha, beta;
  partition rows;
} sparse_job;

/* Y holds the rows of the product from `top` on. */
INLINE void multiply_rows(const sparse_job *job, view Y, view X, offset top, int cols) {
  const csr S = job->S;
  const real alpha = job->alpha, beta = job->beta;
  for (offset i = 0; i < Y.rows; i++) {
    span row = row_span(S, top + i);
    row_sum sums[SPARSE_GROUP] = {0};
    PRAGMA(GCC unroll 2)
    for (offset k = row.first; k < row.end; k++) {
      offset j = S.indices[k];
      if (!is_column(S, j)) return;
      UNROLL
      for (int c = 0; c < cols; c++) sums[c] += times(value(S, k), entry(X, j, c));
    }
    UNROLL
    for (int c = 0; c < cols; c++) {
      scalar *y = at(Y, i, c);
      *y = beta == 0 ? sums[c] * alpha : sums[c] * alpha + *y * beta;
    }
  }
}

static void sparse_task(const void *context, offset index) {
  const sparse_job *job = context;
  offset top = index * job->rows.size;
  for (offset c = 0; c < job->X.cols; c += SPARSE_GROUP) {
    view X = column_range(job->X, c, SPARSE_GROUP);
    view Y = column_range(row_range(job->Y, top, job->rows.size), c, SPARSE_GROUP);
    if (X.cols == 1 && is_plain(X)) {
      multiply_rows(job, Y, packed(X.data, X.rows, 1), top, 1);
    } else {
      WITH_CONSTANT(X.cols, SPARSE_GROUP, multiply_rows, job, Y, X, top)
    }
  }
}

static void sparse_multiply(view Y, csr S, view X, double alpha, double beta) {
  if (is_empty(Y)) return;
  offset height = divide_up(SPARSE_TASK * S.rows, S.values.rows + S.rows);
  sparse_job job = {Y, X, S, alpha, beta, cut(S.rows, height, 1)};
  parallel_for(job.rows.count, 2 * traffic(S.values) * X.cols + traffic(Y), sparse_task, &job);
}
