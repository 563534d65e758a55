/* Products with compressed sparse rows. */
#pragma once

#include "view.h"

typedef struct {
  view Y, X;
  csr S;
  real alpha, beta;
  partition rows;
} sparse_job;

static void sparse_task(const void *context, offset index) {
  const sparse_job *job = context;
  const csr S = job->S;
  const scalar *values = S.values.data;
  offset first = index * job->rows.size, end = smaller(first + job->rows.size, S.rows);
  for (offset j = 0; j < job->X.cols; j++) {
    for (offset i = first; i < end; i++) {
      offset k = S.pointers[i], stop = S.pointers[i + 1];
      bool is_valid = k >= 0 && stop <= S.values.rows;
      scalar sum = 0;
      for (; is_valid && k < stop; k++) {
        offset column = S.indices[k];
        is_valid = column >= 0 && column < S.cols;
        if (is_valid) sum += times(values[k], entry(job->X, column, j));
      }
      if (!is_valid) call_fail(CALL_BAD_INDEX);
      scalar *y = at(job->Y, i, j);
      *y = job->beta == 0 ? sum * job->alpha : sum * job->alpha + *y * job->beta;
    }
  }
}

static void sparse_multiply(view Y, csr S, view X, double alpha, double beta) {
  sparse_job job = {Y, X, S, alpha, beta, cut(S.rows, 4096, 1)};
  parallel_for(job.rows.count, 2 * traffic(S.values) * X.cols + traffic(Y), sparse_task, &job);
}
