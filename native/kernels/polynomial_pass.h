/* A matrix of polynomials at points, made a block of rows at a time and used while it is cached. */
#pragma once

#include "cholesky_pass.h"
#include "doubled_entries.h"

typedef struct {
  polynomial_operands operands;
  partition chunks;
  offset block_rows;
  view partials;   /* for each chunk, its Gram matrix above its cross products */
  pair *gradients; /* for each column of B, as in `doubled_job` */
} polynomial_job;

/* t·p − β·previous. */
INLINE pair next_polynomial(const pair *t, const pair *p, real beta, const pair *previous) {
  pair sum = pair_times(previous, splat(-beta));
  UNROLL
  for (int part = 0; part < PARTS; part++) {
    const pair factor = {repeated_part(t->high, part), repeated_part(t->low, part)};
    pair_add_product_of_pair(&sum, part ? times_i(p->high) : p->high, &factor);
    sum.low = fused(part ? times_i(p->low) : p->low, factor.high, sum.low);
  }
  return two_sum(sum.high, sum.low);
}

/* high and low are plain, and of one layout. */
static void evaluate_block(const polynomial_operands *p, view high, view low, offset first) {
#define ONE(lane) (lane % PARTS == 0)
  const vector one = {EACH_LANE(ONE)}, center = scaled(one, entry(p->center, 0, 0));
  const view points = p->points;
  const real factor = p->scale, beta = p->beta;
  FOR_VECTORS(i, count, high.rows, {
    const pair t = two_sum(load_column(points, first + i) * factor, -center);
    pair previous = {splat(0), splat(0)}, current = {one, splat(0)};
    for (offset k = 0; k < high.cols; k++) {
      if (k > 0) {
        const pair next = k == 1 ? t : next_polynomial(&t, &current, beta, &previous);
        previous = current, current = next;
      }
      store_some((scalar *)high.data + k * high.across + i, current.high, count);
      store_some((scalar *)low.data + k * high.across + i, current.low, count);
    }
  });
}

/* r ← r − (high + low)·x. */
static void subtract_series(pair *r, view high, view low, view x) {
  add_all_columns(r, high, x, -1);
  for (offset k = 1; k < low.cols; k++) {
    const scalar factor = -entry(x, k, 0), *column = at(low, 0, k);
    FOR_VECTORS(i, count, low.rows, {
      r[i / LANES].low = add_scaled(load_some(column + i, count), factor, r[i / LANES].low);
    });
  }
}

/* g ← g + (high + low)ᴴ·r. */
static void add_series_gradient(pair *g, view high, view low, const pair *r) {
  add_all_inner_products(g, high, r, high);
  for (offset k = 1; k < low.cols; k++) {
    const scalar *column = at(low, 0, k);
    vector sums[PARTS] = {0};
    FOR_VECTORS(i, count, low.rows,
                { inner_add(sums, load_some(column + i, count), r[i / LANES].high); });
    for (int part = 0; part < PARTS; part++) g[k * PARTS + part].low += sums[part];
  }
}

/* For column j of B. */
static void residual_block(const polynomial_operands *p, view high, view low, offset first,
                           offset j, pair *r, pair *g) {
  const view b = column_range(p->B, j, 1), residual = column_range(p->residual, j, 1);
  const view factors = p->factors;
  for (offset i = 0; i < high.rows; i += LANES) {
    r[i / LANES] = (pair){load_column(b, first + i), splat(0)};
  }
  if (p->origin.data) subtract_series(r, high, low, column_range(p->origin, j, 1));
  subtract_series(r, high, low, column_range(p->X, j, 1));
  for (offset i = 0; i < high.rows; i += LANES) {
    const pair sum = two_sum(r[i / LANES].high, r[i / LANES].low);
    store_column(residual, first + i, sum.high);
    r[i / LANES] =
        factors.data ? pair_times(&sum, repeated_part(load_column(factors, first + i), 0)) : sum;
  }
  if (g) add_series_gradient(g, high, low, r);
}

/* Adds to `sums`, by way of `terms`. Overwrites `high`. */
static void gram_block(const polynomial_operands *p, view high, offset first, view sums,
                       view terms) {
  if (p->factors.data) {
    view factors = row_range(p->factors, first, high.rows);
    factors.cols = high.cols, factors.across = 0;
    scale(high, high, factors, false);
  }
  cholesky_pass((pass){.X = high,
                       .V = row_range(p->B, first, high.rows),
                       .R = p->R,
                       .gram = row_range(terms, 0, high.cols),
                       .cross = corner(terms, high.cols, 0)});
  add(sums, terms, 1, 1);
}

static void polynomial_task(const void *context, offset index) {
  const polynomial_job *job = context;
  const polynomial_operands *p = &job->operands;
  const offset n = p->count, start = index * job->chunks.size;
  const offset end = smaller(start + job->chunks.size, p->points.rows);
  const view values = temporary(job->block_rows, 2 * n), terms = temporary(job->partials.rows, n);
  pair *r = scratch_take(divide_up(job->block_rows, LANES) * sizeof(pair));
  for (offset i = start; i < end && !call_has_stopped(); i += job->block_rows) {
    const offset rows = smaller(job->block_rows, end - i);
    const view high = block(values, 0, 0, rows, n), low = block(values, 0, n, rows, n);
    evaluate_block(p, high, low, i);
    if (p->high.data) copy_serial(row_range(p->high, i, rows), high);
    if (p->low.data) copy_serial(row_range(p->low, i, rows), low);
    for (offset j = 0; j < p->residual.cols; j++) {
      pair *g =
          job->gradients ? job->gradients + (j * job->chunks.count + index) * n * PARTS : NULL;
      residual_block(p, high, low, i, j, r, g);
    }
    if (p->gram.data) gram_block(p, high, i, column_range(job->partials, index * n, n), terms);
  }
  scratch_give(r), discard(terms), discard(values);
}

static void polynomial_pass(polynomial_operands p) {
  const offset m = p.points.rows, n = p.count;
  polynomial_job job = {p, cut(m, larger(DOUBLED_ROWS, divide_up(m, MOST_CHUNKS)), ROW_GRAIN),
                        smaller(m, cached_rows(2 * n)), ABSENT, NULL};
  const offset sums = job.chunks.count * n * PARTS;
  const size_t bytes = p.gradient.cols * sums * sizeof(pair);
  if (p.gradient.data && (job.gradients = scratch_take(bytes))) memset(job.gradients, 0, bytes);
  if (p.gram.data) job.partials = temporary(n + p.B.cols, n * job.chunks.count);
  if (job.partials.data) fill_serial(job.partials, 0);

  double per_entry = 2 * DOUBLED_FLOPS * (1 + p.residual.cols) + job.partials.rows;
  parallel_for(job.chunks.count, FLOPS * per_entry * m * n, polynomial_task, &job);

  for (offset j = 0; job.gradients && j < p.gradient.cols; j++) {
    total_gradient(job.gradients + j * sums, job.chunks.count, column_range(p.gradient, j, 1),
                   ABSENT, 1, false);
  }
  if (job.partials.data && n > 0) {
    add_partials(p.gram, row_range(job.partials, 0, n), 1, 0);
    add_partials(p.cross, corner(job.partials, n, 0), 1, 0);
  }
  scratch_give(job.gradients), discard(job.partials);
}
