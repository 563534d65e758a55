/*
 * Singular values of a real bidiagonal matrix by bisection, each to its last few digits however
 * small it is (Demmel and Kahan 1990). They are the positive eigenvalues of the tridiagonal matrix
 * with a zero diagonal and d₀, e₀, d₁, … beside it. Less x·I, that has a negative pivot for each
 * one below x.
 */
#pragma once

#include "bidiagonal_qr.h"

/* A pivot waits on a division by the one before, so several vectors of values go together. */
enum { BISECTED_VECTORS = 4, BISECTED = BISECTED_VECTORS * LANES };

typedef struct {
  view values, d, e;
  double error;
} bisection;

/* For each x, how many singular values are below it. A zero pivot makes the next one infinite. */
INLINE void count_below(const bisection *job, const vector *x, vector_bits *counts, int vectors) {
  const offset n = job->d.rows;
  vector pivots[BISECTED_VECTORS];
  UNROLL
  for (int v = 0; v < vectors; v++) pivots[v] = -x[v], counts[v] = (vector_bits){0} + 1 - n;
  for (offset i = 0; i < 2 * n - 1; i++) {
    const double b = *element(i % 2 ? job->e : job->d, i / 2);
    UNROLL
    for (int v = 0; v < vectors; v++) {
      pivots[v] = b == 0 ? -x[v] : -x[v] - b * (b / pivots[v]);
      counts[v] -= pivots[v] < 0;
    }
  }
}

/* Positive numbers are ordered as their bits are, so halving those takes at most 63 steps. */
static void bisection_task(const void *context, offset index) {
  const bisection *job = context;
  const view values = row_range(job->values, index * BISECTED, BISECTED);
  const int vectors = divide_up(values.rows, LANES);
  vector low[BISECTED_VECTORS], high[BISECTED_VECTORS], middle[BISECTED_VECTORS];
  vector_bits smaller_values[BISECTED_VECTORS], counts[BISECTED_VECTORS];
  uint64_t widest = 0;
  for (offset i = 0; i < BISECTED; i++) {
    const offset j = smaller(i, values.rows - 1), v = i / LANES, lane = i % LANES;
    low[v][lane] = fmax(*element(values, j) - job->error, UNDERFLOWING);
    high[v][lane] = fmax(*element(values, j) + job->error, UNDERFLOWING);
    smaller_values[v][lane] = job->values.rows - 1 - index * BISECTED - j;
    widest |= ((vector_bits)high[v])[lane] - ((vector_bits)low[v])[lane];
  }
  for (; widest > 0; widest /= 2) {
    for (int v = 0; v < vectors; v++) {
      middle[v] =
          (vector)((vector_bits)low[v] + (((vector_bits)high[v] - (vector_bits)low[v]) >> 1));
    }
    WITH_CONSTANT(vectors, BISECTED_VECTORS, count_below, job, middle, counts);
    for (int v = 0; v < vectors; v++) {
      const vector_bits is_past = counts[v] > smaller_values[v];
      high[v] = where(is_past, middle[v], high[v]), low[v] = where(is_past, low[v], middle[v]);
    }
  }
  for (offset j = 0; j < values.rows; j++) {
    const double found = low[j / LANES][j % LANES];
    *element(values, j) = found > UNDERFLOWING ? found : 0;
  }
}

static void bisect(view values, view d, view e, double error) {
  bisection job = {values, d, e, error};
  const double steps = 32, flops = steps * FLOPS_PER_DIVISION * 2 * d.rows * values.rows;
  parallel_for(divide_up(values.rows, BISECTED), flops, bisection_task, &job);
}
