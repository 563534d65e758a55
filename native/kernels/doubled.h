/* One pass in doubled precision, for one right-hand side: r = r₀ + sign·Ax, then g = Aᴴr. */
#pragma once

#include "copy.h"
#include "pair.h"

typedef struct {
  view A;
  view x; /* absent: r = r₀ */
  real sign;
  view start_high, start_low; /* r₀; the low part may be absent */
  view high, low;             /* where r goes; either may be absent */
  pair *gradients;            /* PARTS for each column of A and each chunk, or NULL */
  partition chunks;
  offset block_rows;
} doubled_job;

/* Up to LANES entries of a column at any stride, from row i on. */
INLINE vector load_column(view x, offset i) {
  if (!x.data) return splat(0);
  offset count = smaller(LANES, x.rows - i);
  if (is_plain(x)) return load_first(at(x, i, 0), count);
  scalar lanes[LANES] = {0};
  for (offset k = 0; k < count; k++) lanes[k] = entry(x, i + k, 0);
  return load(lanes);
}

INLINE void store_column(view x, offset i, vector v) {
  if (!x.data) return;
  offset count = smaller(LANES, x.rows - i);
  if (is_plain(x)) {
    store_first(at(x, i, 0), v, count);
    return;
  }
  scalar lanes[LANES];
  store(lanes, v);
  for (offset k = 0; k < count; k++) *at(x, i + k, 0) = lanes[k];
}

/* r ← r + sign·Ax for a few columns, so that r stays in registers and few streams are open. */
INLINE void add_columns(pair *r, view A, view x, real sign, int cols) {
  scalar factors[4];
  UNROLL
  for (int c = 0; c < cols; c++) factors[c] = entry(x, c, 0) * sign;
  FOR_VECTORS(i, count, A.rows, {
    pair sum = r[i / LANES];
    UNROLL
    for (int c = 0; c < cols; c++) {
      vector a = load_some((scalar *)A.data + c * A.across + i, count);
      pair_add_product(&sum, a, real_part(factors[c]));
      if (PARTS == 2) pair_add_product(&sum, times_i(a), imaginary_part(factors[c]));
    }
    r[i / LANES] = sum;
  });
}

/* g ← g + Aᴴr for a few columns. Fetches as many columns of `next` meanwhile. */
INLINE void add_inner_products(pair *g, view A, const pair *r, view next, int cols) {
  pair sums[2 * PARTS] = {0};
  FOR_VECTORS(i, count, A.rows, {
    UNROLL
    for (int c = 0; c < cols; c++) {
      const scalar *source = (scalar *)A.data + c * A.across + i;
      prefetch(next.data, c * next.across + i);
      vector a = load_some(source, count);
      UNROLL
      for (int p = 0; p < PARTS; p++) {
        pair_add_product_of_pair(&sums[c * PARTS + p], p ? times_i(a) : a, &r[i / LANES]);
      }
    }
  });
  UNROLL
  for (int c = 0; c < cols * PARTS; c++) pair_add(&g[c], &sums[c]);
}

static void add_all_columns(pair *r, view A, view x, real sign) {
  for (offset j = 0; j < A.cols; j += 4) {
    WITH_CONSTANT(smaller(4, A.cols - j), 4, add_columns, r, corner(A, 0, j), corner(x, j, 0),
                  sign);
  }
}

static void add_all_inner_products(pair *g, view A, const pair *r, view next) {
  for (offset j = 0; j < A.cols; j += 2) {
    WITH_CONSTANT(smaller(2, A.cols - j), 2, add_inner_products, g + j * PARTS, corner(A, 0, j), r,
                  corner(next, 0, j));
  }
}

static void doubled_block(const doubled_job *job, view A, view next, offset first, pair *r,
                          pair *g) {
  for (offset i = 0; i < A.rows; i += LANES) {
    pair_set(&r[i / LANES], load_column(job->start_high, first + i),
             load_column(job->start_low, first + i));
  }
  if (job->x.data) add_all_columns(r, A, job->x, job->sign);
  for (offset i = 0; job->x.data && i < A.rows; i += LANES) {
    vector high, low;
    pair_round(&r[i / LANES], &high, &low);
    store_column(job->high, first + i, high);
    store_column(job->low, first + i, low);
  }
  if (g) add_all_inner_products(g, A, r, next);
}

static void doubled_task(const void *context, offset index) {
  const doubled_job *job = context;
  offset n = job->A.cols, first = index * job->chunks.size;
  offset end = smaller(first + job->chunks.size, job->A.rows);
  pair *g = job->gradients ? job->gradients + index * n * PARTS : NULL;
  pair *r = scratch_take(divide_up(job->block_rows, LANES) * sizeof(pair));
  for (offset i = first; r && i < end; i += job->block_rows) {
    view given = row_range(job->A, i, smaller(job->block_rows, end - i)), A = stage(given);
    if (!A.data) break;
    view next = footprint(row_range(job->A, i + A.rows, A.rows));
    doubled_block(job, A, next.data ? next : A, i, r, g);
    unstage(A, given, false);
  }
  scratch_give(r);
}

/* high + low ← sign·g, the sum over the chunks, plus what they held if `accumulates`. */
static void total_gradient(const pair *gradients, offset chunks, view high, view low, real sign,
                           bool accumulates) {
  offset count = high.rows * PARTS;
  for (offset k = 0; k < count; k++) {
    pair sum = gradients[k], old;
    for (offset chunk = 1; chunk < chunks; chunk++) pair_add(&sum, &gradients[chunk * count + k]);
    pair_fold(&sum);
    real *to_high = (real *)at(high, k / PARTS, 0) + k % PARTS;
    real *to_low = low.data ? (real *)at(low, k / PARTS, 0) + k % PARTS : NULL;
    if (accumulates) {
      pair_set(&old, splat(*to_high * sign), splat(*to_low * sign));
      pair_add(&sum, &old);
    }
    vector rounded, rest;
    pair_round(&sum, &rounded, &rest);
    *to_high = rounded[0] * sign;
    if (to_low) *to_low = rest[0] * sign;
  }
}

/* The rows of a block that is read twice. */
INLINE offset cached_rows(offset cols) {
  return clamp(BLOCK_ENTRIES / larger(cols, 1) / ROW_GRAIN * ROW_GRAIN, ROW_GRAIN, DOUBLED_ROWS);
}

/* Runs the pass. If `high` is given, the gradient goes there as for `total_gradient`. */
static void doubled_pass(doubled_job job, view high, view low, bool accumulates) {
  offset m = job.A.rows, n = job.A.cols;
  bool reuses_block = (high.data && job.x.data) || !is_plain(job.A);
  job.block_rows = reuses_block ? cached_rows(n) : DOUBLED_ROWS;
  job.chunks = cut(m, larger(256, divide_up(m, n > 256 ? 8 : 32)), 64);
  if (high.data) {
    size_t bytes = job.chunks.count * n * PARTS * sizeof(pair);
    if (!(job.gradients = scratch_take(bytes))) return;
    memset(job.gradients, 0, bytes);
  }
  parallel_for(job.chunks.count, 2 * DOUBLED_FLOPS * FLOPS * entries(job.A), doubled_task, &job);
  if (high.data) {
    total_gradient(job.gradients, job.chunks.count, high, low, accumulates ? job.sign : 1,
                   accumulates);
  }
  scratch_give(job.gradients);
}
