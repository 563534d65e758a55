/* Compressed sparse rows: reading them safely, and their products. */
#pragma once

#include "pair.h"
#include "view.h"

/* A row can be millions of entries long, so float32 sums it in double. */
typedef BY_TYPE(double, scalar) row_sum;

/* Entries `first` up to `end` of a sparse matrix. */
typedef struct {
  offset first, end;
} span;

/* From pointer i to the next. Pointers that leave [0, length] fail the call, and give nothing. */
INLINE span span_within(const int32_t *pointers, offset i, offset length) {
  span part = {pointers[i], pointers[i + 1]};
  bool is_inside = (size_t)part.first <= (size_t)part.end && (size_t)part.end <= (size_t)length;
  if (__builtin_expect(is_inside, 1)) return part;
  call_fail(CALL_BAD_INDEX);
  return (span){0, 0};
}

INLINE span row_span(csr S, offset i) { return span_within(S.pointers, i, S.values.rows); }

/* Whether j is a column of S. If not, the call fails. */
INLINE bool is_column(csr S, offset j) {
  if (__builtin_expect((size_t)j < (size_t)S.cols, 1)) return true;
  call_fail(CALL_BAD_INDEX);
  return false;
}

INLINE scalar value(csr S, offset k) { return ((const scalar *)S.values.data)[k]; }

/* Starts fetching the entries that lie a few dozen short rows past entry k. Scattered reads of a
 * vector leave the processor's own prefetcher behind. */
INLINE void fetch_ahead(csr S, offset k) {
  enum { BYTES = 2048 };
  __builtin_prefetch((const void *)((uintptr_t)S.values.data + k * sizeof(scalar) + BYTES));
  __builtin_prefetch((const void *)((uintptr_t)S.indices + k * sizeof(int32_t) + BYTES));
}

INLINE void blend(scalar *y, row_sum sum, real alpha, real beta) {
  *y = beta == 0 ? sum * alpha : sum * alpha + *y * beta;
}

enum {
  /* Columns of X that share one reading of S. */
  SPARSE_GROUP = 4,
  /* About this many stored entries and rows make a task. */
  SPARSE_TASK = 1 << 15,
  MOST_SCATTERS = 32,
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
    fetch_ahead(S, row.first);
    for (offset k = row.first; k < row.end; k++) {
      offset j = S.indices[k];
      if (!is_column(S, j)) return;
      UNROLL
      for (int c = 0; c < cols; c++) sums[c] += times(value(S, k), entry(X, j, c));
    }
    UNROLL
    for (int c = 0; c < cols; c++) blend(at(Y, i, c), sums[c], alpha, beta);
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
      WITH_CONSTANT(X.cols, SPARSE_GROUP, multiply_rows, job, Y, X, top);
    }
  }
}

INLINE partition row_tasks(csr S) {
  return cut(S.rows, divide_up(SPARSE_TASK * S.rows, S.values.rows + S.rows), 1);
}

static void sparse_multiply(view Y, csr S, view X, double alpha, double beta) {
  if (is_empty(Y)) return;
  sparse_job job = {Y, X, S, alpha, beta, row_tasks(S)};
  parallel_for(job.rows.count, 2 * traffic(S.values) * X.cols + traffic(Y), sparse_task, &job);
}

typedef struct {
  view high, low, X;
  csr S;
  real sign;
  partition rows;
} accumulation_job;

/* One sum at a time, in the first lane: the scattered reads of X cost more than the idle lanes. */
static void accumulation_task(const void *context, offset index) {
  const accumulation_job *job = context;
  const csr S = job->S;
  offset first = index * job->rows.size, end = smaller(first + job->rows.size, S.rows);
  for (offset c = 0; c < job->X.cols; c++) {
    for (offset i = first; i < end; i++) {
      span row = row_span(S, i);
      pair sum;
      pair_set(&sum, load_first(at(job->high, i, c), 1), load_first(at(job->low, i, c), 1));
      for (offset k = row.first; k < row.end; k++) {
        offset j = S.indices[k];
        if (!is_column(S, j)) return;
        vector a = load_first(at(S.values, k, 0), 1);
        scalar x = entry(job->X, j, c) * job->sign;
        pair_add_product(&sum, a, real_part(x));
        if (PARTS == 2) pair_add_product(&sum, times_i(a), imaginary_part(x));
      }
      vector high, low;
      pair_round(&sum, &high, &low);
      *at(job->high, i, c) = from_parts(high[0], high[1]);
      *at(job->low, i, c) = from_parts(low[0], low[1]);
    }
  }
}

static void sparse_accumulate(view high, view low, csr S, view X, double sign) {
  if (is_empty(high)) return;
  accumulation_job job = {high, low, X, S, sign, row_tasks(S)};
  parallel_for(job.rows.count, 4 * (traffic(S.values) * X.cols + traffic(high)), accumulation_task,
               &job);
}

typedef struct {
  view y, x;
  csr S;
  real alpha, beta;
  partition rows, cols;
  row_sum *partials; /* a whole product for each range of rows */
} scatter_job;

static void scatter_task(const void *context, offset index) {
  const scatter_job *job = context;
  const csr S = job->S;
  row_sum *sums = job->partials + index * S.cols;
  memset(sums, 0, S.cols * sizeof(row_sum));
  offset first = index * job->rows.size, end = smaller(first + job->rows.size, S.rows);
  for (offset i = first; i < end; i++) {
    span row = row_span(S, i);
    scalar factor = entry(job->x, i, 0);
    fetch_ahead(S, row.first);
    for (offset k = row.first; k < row.end; k++) {
      offset j = S.indices[k];
      if (!is_column(S, j)) return;
      sums[j] += times(conjugate(value(S, k)), factor);
    }
  }
}

static void total_task(const void *context, offset index) {
  const scatter_job *job = context;
  offset first = index * job->cols.size, end = smaller(first + job->cols.size, job->S.cols);
  for (offset j = first; j < end; j++) {
    row_sum sum = 0;
    for (offset r = 0; r < job->rows.count; r++) sum += job->partials[r * job->S.cols + j];
    blend(at(job->y, j, 0), sum, job->alpha, job->beta);
  }
}

static void sparse_multiply_adjoint(view y, csr S, view x, double alpha, double beta) {
  if (S.cols == 0) return;
  /* Beyond two, ranges are added only while their sums stay a small share of S. */
  offset most = smaller(S.values.rows / SPARSE_TASK, larger(2, S.values.rows / (16 * S.cols)));
  offset ranges = most < 2 ? 1 : smaller(most & ~1, MOST_SCATTERS);
  partition rows = cut(S.rows, divide_up(S.rows, ranges), 1);
  row_sum *partials = scratch_take(rows.count * S.cols * sizeof(row_sum));
  if (!partials) return;
  scatter_job job = {y, x, S, alpha, beta, rows, cut(S.cols, SPARSE_TASK, 1), partials};
  parallel_for(rows.count, 2 * traffic(S.values) + traffic(x), scatter_task, &job);
  parallel_for(job.cols.count, (rows.count + 1) * traffic(y), total_task, &job);
  scratch_give(partials);
}
