/* Products of matching entries, added in doubled precision. */
#pragma once

#include "doubled.h"

/* The real (0) or imaginary (1) part of each scalar, in both of its lanes. */
INLINE vector repeated_part(vector v, int part) {
#define REAL_PART(lane) (lane / PARTS * PARTS)
#define LAST_PART(lane) (lane / PARTS * PARTS + PARTS - 1)
  return part ? SHUFFLE(v, v, LAST_PART) : SHUFFLE(v, v, REAL_PART);
}

INLINE void add_entry_products(pair *sum, vector a, vector b, vector low_b) {
  UNROLL
  for (int p = 0; p < PARTS; p++) {
    pair factor;
    pair_set(&factor, repeated_part(b, p), repeated_part(low_b, p));
    pair_add_product_of_pair(sum, p ? times_i(a) : a, &factor);
  }
}

typedef struct {
  entry_products operands;
  grid cells;
} entries_job;

static void entries_task(const void *context, offset index) {
  const entries_job *job = context;
  const entry_products *p = &job->operands;
  const real sign = p->sign;
  for (offset j = 0; j < cell(p->high, job->cells, index).cols; j++) {
#define COLUMN(X) (X.data ? column_range(cell(X, job->cells, index), j, 1) : ABSENT)
    const view high = COLUMN(p->high), low = COLUMN(p->low), A = COLUMN(p->A), B = COLUMN(p->B);
    const view low_A = COLUMN(p->low_A), low_B = COLUMN(p->low_B);
#undef COLUMN
    for (offset i = 0; i < high.rows; i += LANES) {
      pair sum;
      pair_set(&sum, load_column(high, i), load_column(low, i));
      vector b = load_column(B, i), rounded, rest;
      add_entry_products(&sum, load_column(A, i) * sign, b, load_column(low_B, i));
      if (low_A.data) add_entry_products(&sum, load_column(low_A, i) * sign, b, splat(0));
      pair_round(&sum, &rounded, &rest);
      store_column(high, i, rounded);
      store_column(low, i, rest);
    }
  }
}

static void accumulate_entries(entry_products operands) {
  if (is_empty(operands.high)) return;
  entries_job job = {operands, streaming_grid(operands.high, 1)};
  parallel_for(cell_count(job.cells), 8 * traffic(operands.high), entries_task, &job);
}
