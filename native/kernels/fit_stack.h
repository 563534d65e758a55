/*
 * Many small fits at once. Each lane of a vector holds a problem of its own, so the code reads as
 * for one problem, and no lane sees another.
 *
 * Modified Gram-Schmidt without square roots gives [A b] = QU with QᵀWQ = D, and a first x. Each
 * correction then solves UᵀDU·step = AᵀW(b − Ax), from doubled precision. A ridge is n more rows:
 * those of the identity, with the ridge for weights.
 */
#pragma once

#include "copy.h"
#include "norms.h"
#include "pair.h"

typedef struct {
  offset data_rows, rows, cols;
  vector *A;           /* by rows */
  vector *b, *weights; /* weights are NULL if all are 1 */
  vector *Q;           /* by columns; the last is that of b, and then the residual */
  vector *U;           /* by rows, with a unit diagonal that is not stored */
  vector *inverse_D, *norms, *step, *measures;
  pair *x, *residual;
  const scalar *next_A, *next_b; /* to be fetched meanwhile; they need not be valid */
} lane_fits;

INLINE vector square_root(vector v) {
  for (int lane = 0; lane < LANES; lane++) v[lane] = sqrt(v[lane]);
  return v;
}

/* wᵢ·v. */
INLINE vector weighed(const vector *weights, offset i, vector v) {
  return weights ? weights[i] * v : v;
}

INLINE vector weighted_dot(const vector *weights, const vector *x, const vector *y, offset first,
                           offset end) {
  vector sum = splat(0);
  for (offset i = first; i < end; i++) sum = fused(weighed(weights, i, x[i]), y[i], sum);
  return sum;
}

/* Entry i of each column of X becomes a lane of vector i. Spare lanes are zero. */
static void load_lanes(vector *to, view X) {
  if (X.cols < LANES) memset(to, 0, X.rows * sizeof(vector));
  copy_serial((view){to, X.cols, X.rows, 1, LANES, false}, transposed(X));
}

static void store_lanes(view X, vector *from) {
  copy_serial(X, (view){from, X.rows, X.cols, LANES, 1, false});
}

/* Clears the rows of weight zero, whatever they hold, and finds the range of the other weights. */
static void mask_rows(const lane_fits *f) {
  vector least = splat(INFINITY), greatest = splat(0);
  for (offset i = 0; i < f->data_rows; i++) {
    vector w = f->weights[i], *row = f->A + i * f->cols;
    vector_bits counts = w != 0;
    least = where(counts & (w < least), w, least);
    greatest = where(w > greatest, w, greatest);
    f->b[i] = where(counts, f->b[i], splat(0));
    for (offset j = 0; j < f->cols; j++) row[j] = where(counts, row[j], splat(0));
  }
  f->measures[LEAST_WEIGHT] = least, f->measures[GREATEST_WEIGHT] = greatest;
}

/* Leaves the last column of U in `step`. */
INLINE void factor_lanes(const lane_fits *f, const vector *weights) {
  const offset m = f->rows, n = f->cols;
  vector size = splat(0);
  for (offset i = 0; i < m; i++) size += absolute(f->Q[n * m + i] = f->b[i]);
  f->measures[SIZE_OF_B] = size;
  for (offset j = 0; j < n; j++) {
    vector *q = f->Q + j * m;
    for (offset i = 0; i < m; i++) q[i] = f->A[i * n + j];
    f->norms[j] = square_root(weighted_dot(weights, q, q, 0, m));
  }
  for (offset j = 0; j < n; j++) {
    const vector *q = f->Q + j * m;
    const vector inverse = f->inverse_D[j] = 1 / weighted_dot(weights, q, q, 0, m);
    for (offset k = j + 1; k <= n; k++) {
      vector *column = f->Q + k * m, share = weighted_dot(weights, q, column, 0, m) * inverse;
      *(k < n ? &f->U[j * n + k] : &f->step[j]) = share;
      for (offset i = 0; i < m; i++) column[i] = fused(-share, q[i], column[i]);
    }
  }
}

/* y ← U⁻¹y, for the leading triangle of this order. */
INLINE void back_substitute(const lane_fits *f, vector *y, offset order) {
  for (offset i = order - 2; i >= 0; i--) {
    vector sum = y[i];
    for (offset k = order - 1; k > i; k--) sum = fused(-f->U[i * f->cols + k], y[k], sum);
    y[i] = sum;
  }
}

/* The Frobenius norm of diag(norms)·U⁻¹·D^−½, a column at a time. Overwrites `step`. */
static vector scaled_inverse_norm(const lane_fits *f) {
  vector total = splat(0), *y = f->step;
  for (offset j = 0; j < f->cols; j++) {
    for (offset i = 0; i <= j; i++) y[i] = splat(i == j);
    back_substitute(f, y, j + 1);
    for (offset i = 0; i <= j; i++) {
      vector scaled_entry = f->norms[i] * y[i];
      total = fused(scaled_entry * f->inverse_D[j], scaled_entry, total);
    }
  }
  return square_root(total);
}

/* step ← AᵀW(b − Ax). The residual is left, rounded, in the last column of Q. */
INLINE void lane_gradient(const lane_fits *f, const vector *weights) {
  const offset m = f->rows, n = f->cols;
  for (offset i = 0; i < m; i++) {
    pair r = {f->b[i], splat(0)};
    prefetch(f->next_b, i * LANES);
    for (offset j = 0; j < n; j++) {
      prefetch(f->next_A, (i * n + j) * LANES);
      pair_add_product_of_pair(&r, -f->A[i * n + j], &f->x[j]);
    }
    r = two_sum(r.high, r.low);
    f->Q[n * m + i] = r.high;
    f->residual[i] = weights ? pair_times(&r, weights[i]) : r;
  }
  for (offset j = 0; j < n; j++) {
    pair sum = {splat(0), splat(0)};
    for (offset i = 0; i < m; i++) pair_add_product_of_pair(&sum, f->A[i * n + j], &f->residual[i]);
    f->step[j] = sum.high + sum.low;
  }
}

/* step ← (UᵀDU)⁻¹·step, which is added to x. */
static void correct_lanes(const lane_fits *f) {
  const offset n = f->cols;
  vector *step = f->step, move = splat(0);
  for (offset j = 0; j < n; j++) {
    const vector y = step[j];
    for (offset k = j + 1; k < n; k++) step[k] = fused(-f->U[j * n + k], y, step[k]);
    step[j] = y * f->inverse_D[j];
    move = fused(y, step[j], move);
  }
  f->measures[MOVE] = square_root(move);
  back_substitute(f, step, n);
  for (offset j = 0; j < n; j++) f->x[j] = two_sum(f->x[j].high, f->x[j].low + step[j]);
}

/* Of the residual after the last correction. */
INLINE void measure_residual(const lane_fits *f, const vector *weights) {
  const offset m = f->rows, n = f->cols;
  vector *r = f->Q + n * m;
  for (offset i = 0; i < m; i++) {
    vector sum = r[i];
    for (offset j = 0; j < n; j++) sum = fused(-f->A[i * n + j], f->step[j], sum);
    r[i] = sum;
  }
  f->measures[RESIDUAL_NORM] = square_root(weighted_dot(weights, r, r, 0, f->data_rows));
  f->measures[RIDGE_NORM] = square_root(weighted_dot(weights, r, r, f->data_rows, m));
}

/* Leaves x, rounded, in `step`. */
INLINE void fit_lanes(const lane_fits *f, const vector *weights, offset steps) {
  factor_lanes(f, weights);
  back_substitute(f, f->step, f->cols);
  for (offset j = 0; j < f->cols; j++) f->x[j] = (pair){f->step[j], splat(0)};
  f->measures[INVERSE_NORM] = scaled_inverse_norm(f);
  for (offset step = 0; step < steps; step++) {
    lane_gradient(f, weights);
    correct_lanes(f);
  }
  measure_residual(f, weights);
  for (offset j = 0; j < f->cols; j++) f->step[j] = f->x[j].high;
}

/* Work arrays in one block, which starts at A, holding what all problems share. */
static lane_fits prepare_lanes(const stacked_fits *p) {
  const offset n = p->X.rows, m = p->B.rows + p->ridge.rows;
  lane_fits f = {.data_rows = p->B.rows, .rows = m, .cols = n};
  f.A = scratch_take((m * (2 * n + 5) + n * (n + 5) + STACK_MEASURES) * sizeof(vector));
  if (!f.A) return f;
  f.b = f.A + m * n, f.weights = f.b + m, f.Q = f.weights + m, f.U = f.Q + m * (n + 1);
  f.inverse_D = f.U + n * n, f.norms = f.inverse_D + n, f.step = f.norms + n;
  f.measures = f.step + n, f.x = (pair *)(f.measures + STACK_MEASURES), f.residual = f.x + n;

  for (offset i = 0; i < f.data_rows; i++) f.weights[i] = splat(1);
  f.measures[LEAST_WEIGHT] = f.measures[GREATEST_WEIGHT] = splat(1);
  for (offset k = 0, i = f.data_rows; i < m; k++, i++) {
    for (offset j = 0; j < n; j++) f.A[i * n + j] = splat(j == k);
    f.b[i] = splat(0), f.weights[i] = splat(entry(p->ridge, k, 0));
  }
  if (!p->weights.data && !p->ridge.data) f.weights = NULL;
  return f;
}

static void stack_task(const void *context, offset index) {
  const stacked_fits *p = context;
  lane_fits f = prepare_lanes(p);
  const offset end = smaller((index + 1) * FITS_PER_TASK, p->X.cols);
  for (offset k = index * FITS_PER_TASK; f.A && k < end; k += LANES) {
    f.next_A = beyond(p->A.data, (k + LANES) * p->A.across);
    f.next_b = beyond(p->B.data, (k + LANES) * p->B.across);
    load_lanes(f.A, column_range(p->A, k, LANES));
    load_lanes(f.b, column_range(p->B, k, LANES));
    if (p->weights.data) load_lanes(f.weights, column_range(p->weights, k, LANES)), mask_rows(&f);
    f.weights ? fit_lanes(&f, f.weights, p->steps) : fit_lanes(&f, NULL, p->steps);
    store_lanes(column_range(p->X, k, LANES), f.step);
    store_lanes(column_range(p->norms, k, LANES), f.norms);
    store_lanes(column_range(p->measures, k, LANES), f.measures);
  }
  scratch_give(f.A);
}

static void fit_stack(stacked_fits p) {
  double flops = entries(p.A) * (FLOPS * p.X.rows + 2 * DOUBLED_FLOPS * p.steps) + traffic(p.A);
  parallel_for(divide_up(p.X.cols, FITS_PER_TASK), flops, stack_task, &p);
}
