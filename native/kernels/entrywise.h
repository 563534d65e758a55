/* Kernels in which each entry of the result depends on the matching entries alone. */
#pragma once

#include "copy.h"

/* Y ← αX + βY on this thread. */
static void add_serial(view Y, view X, real alpha, real beta) {
  for (offset j = 0; j < Y.cols && Y.rows > 0; j++) {
    scalar *y = at(Y, 0, j), *x = at(X, 0, j);
    if (is_plain(Y) && is_plain(X)) {
      FOR_VECTORS(i, count, Y.rows, {
        vector sum = load_some(x + i, count) * alpha;
        store_some(y + i, beta == 0 ? sum : sum + load_some(y + i, count) * beta, count);
      });
    } else {
      for (offset i = 0; i < Y.rows; i++) {
        scalar sum = entry(X, i, j) * alpha;
        y[i * Y.down] = beta == 0 ? sum : sum + y[i * Y.down] * beta;
      }
    }
  }
}

static void scale_serial(view Y, view X, view F, bool divide) {
  for (offset j = 0; j < Y.cols; j++) {
    scalar *y = at(Y, 0, j), *x = at(X, 0, j), *f = at(F, 0, j);
    bool is_one_real = F.down == 0 && imaginary_part(*f) == 0;
    if (is_plain(Y) && is_plain(X) && (is_one_real || (PARTS == 1 && F.down == 1))) {
      vector repeated = splat(real_part(*f));
      FOR_VECTORS(i, count, Y.rows, {
        vector v = load_some(x + i, count);
        vector factor = is_one_real ? repeated : load_some(f + i, count);
        store_some(y + i, divide ? v / factor : v * factor, count);
      });
    } else {
      for (offset i = 0; i < Y.rows; i++) {
        scalar v = entry(X, i, j), factor = entry(F, i, j);
        y[i * Y.down] = divide ? quotient(v, factor) : times(v, factor);
      }
    }
  }
}

typedef struct {
  enum { FILL, ADD, MULTIPLY, DIVIDE } operation;
  view Y, X, F;
  real alpha, beta;
  grid cells;
} entrywise_job;

static void entrywise_task(const void *context, offset index) {
  const entrywise_job *job = context;
  view Y = cell(job->Y, job->cells, index), X = cell(job->X, job->cells, index);
  if (job->operation == FILL) {
    fill_serial(Y, job->alpha);
  } else if (job->operation == ADD) {
    add_serial(Y, X, job->alpha, job->beta);
  } else {
    scale_serial(Y, X, cell(job->F, job->cells, index), job->operation == DIVIDE);
  }
}

static void entrywise(entrywise_job job) {
  if (is_empty(job.Y)) return;
  if (prefers_rows(job.Y)) {
    job.Y = transposed(job.Y), job.X = transposed(job.X), job.F = transposed(job.F);
  }
  job.cells = streaming_grid(job.Y, prefers_rows(job.X) ? 64 : 1);
  parallel_for(cell_count(job.cells), 2 * traffic(job.Y), entrywise_task, &job);
}

static void fill(view A, double value, double diagonal) {
  entrywise((entrywise_job){.operation = FILL, .Y = A, .X = A, .alpha = value});
  for (offset j = 0; j < smaller(A.rows, A.cols); j++) *at(A, j, j) = diagonal;
}

static void add(view Y, view X, double alpha, double beta) {
  entrywise((entrywise_job){.operation = ADD, .Y = Y, .X = X, .alpha = alpha, .beta = beta});
}

static void scale(view Y, view X, view F, bool divide) {
  entrywise((entrywise_job){.operation = divide ? DIVIDE : MULTIPLY, .Y = Y, .X = X, .F = F});
}
