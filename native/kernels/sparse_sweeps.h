/* Passes over sparse rows in which each row needs the one before, so they run on one thread. */
#pragma once

#include "sparse.h"

static void sweep_column(view y, csr S, view weights, view x) {
  for (offset i = 0; i < S.rows; i++) {
    span row = row_span(S, i);
    row_sum sum = entry(x, i, 0);
    for (offset k = row.first, j; k < row.end && (j = S.indices[k]) < i; k++) {
      if (!is_column(S, j)) return;
      sum -= times(value(S, k), *at(y, j, 0));
    }
    *at(y, i, 0) = times(sum, entry(weights, i, 0));
  }
  for (offset i = S.rows - 1; i >= 0; i--) {
    span row = row_span(S, i);
    row_sum sum = 0;
    for (offset k = row.end - 1, j; k >= row.first && (j = S.indices[k]) > i; k--) {
      if (!is_column(S, j)) return;
      sum += times(value(S, k), *at(y, j, 0));
    }
    *at(y, i, 0) -= times(sum, entry(weights, i, 0));
  }
}

typedef struct {
  view Y, weights, X;
  csr S;
} triangles_job;

static void triangles_task(const void *context, offset c) {
  const triangles_job *job = context;
  sweep_column(column_range(job->Y, c, 1), job->S, job->weights, column_range(job->X, c, 1));
}

static void sweep_triangles(view Y, csr S, view weights, view X) {
  triangles_job job = {Y, weights, X, S};
  parallel_for(Y.cols, 4 * traffic(S.values) * Y.cols + traffic(Y), triangles_task, &job);
}

static void project_rows(view t, view h, csr S, view c, double alpha, double beta, bool backward) {
  for (offset step = 0; step < S.rows; step++) {
    offset i = backward ? S.rows - 1 - step : step;
    span row = row_span(S, i);
    row_sum sum = 0;
    for (offset k = row.first; k < row.end; k++) {
      offset j = S.indices[k];
      if (!is_column(S, j)) return;
      sum += times(value(S, k), *at(h, j, 0));
    }
    *at(t, i, 0) = (c.data ? entry(c, i, 0) : 0) - sum * alpha;
    scalar length = *at(t, i, 0) * beta;
    for (offset k = row.first; k < row.end; k++) {
      offset j = S.indices[k];
      if (!is_column(S, j)) return;
      *at(h, j, 0) += times(conjugate(value(S, k)), length);
    }
  }
}

/* The first entry of a row that is not left of column j. */
static offset seek(csr S, span row, offset j) {
  while (row.first < row.end) {
    offset middle = (row.first + row.end) / 2;
    if (S.indices[middle] < j) {
      row.first = middle + 1;
    } else {
      row.end = middle;
    }
  }
  return row.first;
}

/*
 * target ← target − factor·source in the columns that both have. The shorter is walked and the
 * longer searched, so that one full row does not make the factorization quadratic.
 */
static void subtract_shared(csr S, span target, span source, scalar factor) {
  scalar *values = S.values.data;
  bool walks_target = target.end - target.first < source.end - source.first;
  span walked = walks_target ? target : source, searched = walks_target ? source : target;
  for (offset k = walked.first; k < walked.end; k++) {
    offset match = searched.first = seek(S, searched, S.indices[k]);
    if (match >= searched.end || S.indices[match] != S.indices[k]) continue;
    values[walks_target ? k : match] -= times(factor, values[walks_target ? match : k]);
    searched.first++;
  }
}

static offset incomplete_lu(csr S, view weights) {
  for (offset i = 0; i < S.rows && !call_has_stopped(); i++) {
    span row = row_span(S, i);
    offset k = row.first;
    for (offset j; k < row.end && (j = S.indices[k]) < i; k++) {
      if (!is_column(S, j)) return i;
      span above = row_span(S, j);
      above.first = seek(S, above, j + 1);
      subtract_shared(S, (span){k + 1, row.end}, above, times(value(S, k), *at(weights, j, 0)));
    }
    if (k >= row.end || S.indices[k] != i) return i;
    *at(weights, i, 0) = quotient(1, value(S, k));
    double size = magnitude(*at(weights, i, 0));
    if (!(size > 0 && size <= REAL_MAX)) return i;
  }
  return S.rows;
}
