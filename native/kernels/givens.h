/* Plane rotations: (x, y) ← (c̄x + s̄y, cy − sx). */
#pragma once

#include "view.h"

typedef struct {
  scalar c, s;
} rotation;

INLINE rotation rotation_at(view rotations, offset i, offset t) {
  return (rotation){entry(rotations, i, t), entry(rotations, i + 1, t)};
}

/* Turns (x, y) into (‖(x, y)‖, 0). Like LAPACK, scales only if the squares are out of range. */
static rotation make_rotation(scalar *x, scalar *y) {
  double sum = square(*x) + square(*y);
  real rescue = is_safe_square(sum) ? 1 : rescue_factor(sum);
  scalar a = *x * rescue, b = *y * rescue;
  real r = sqrt(rescue == 1 ? sum : square(a) + square(b));
  *x = r / rescue;
  *y = 0;
  return r == 0 ? (rotation){1, 0} : (rotation){a / r, b / r};
}

INLINE void rotate_vectors(vector *x, vector *y, rotation G) {
  const vector u = *x, v = *y;
  *x = add_scaled(v, conjugate(G.s), scaled(u, conjugate(G.c)));
  *y = add_scaled(-u, G.s, scaled(v, G.c));
}

/* Prefetches `ahead` entries past row `keep`, since rows are too short for the hardware's guess. */
INLINE void rotate_rows(view A, offset keep, offset zero, rotation G, offset ahead) {
  scalar *x = at(A, keep, 0), *y = at(A, zero, 0);
  if (A.across == 1) {
    FOR_VECTORS(j, count, A.cols, {
      if (ahead) prefetch_to_write(x, ahead + j);
      vector u = load_some(x + j, count), v = load_some(y + j, count);
      rotate_vectors(&u, &v, G);
      store_some(x + j, u, count);
      store_some(y + j, v, count);
    });
    return;
  }
  scalar c_bar = conjugate(G.c), s_bar = conjugate(G.s);
  for (offset j = 0; j != A.cols * A.across; j += A.across) {
    scalar u = x[j], v = y[j];
    x[j] = times(u, c_bar) + times(v, s_bar);
    y[j] = times(v, G.c) - times(u, G.s);
  }
}

static void eliminate(view A, sweep G, offset column, offset column_step) {
  for (offset t = 0; t < G.rotations.cols; t++) {
    offset keep = G.keep + t * G.keep_step, zero = G.zero + t * G.zero_step;
    offset j = column + t * column_step;
    rotation chosen = make_rotation(at(A, keep, j), at(A, zero, j));
    *at(G.rotations, 0, t) = chosen.c;
    *at(G.rotations, 1, t) = chosen.s;
    rotate_rows(corner(A, 0, j + 1), keep, zero, chosen, G.keep_step * A.down);
  }
}

typedef struct {
  view A;
  sweep G;
  bool inverse;
  partition cols;
} rotation_job;

static void rotation_task(const void *context, offset index) {
  const rotation_job *job = context;
  const sweep G = job->G;
  view A = column_range(job->A, index * job->cols.size, job->cols.size);
  for (offset step = 0; step < G.rotations.cols; step++) {
    offset t = job->inverse ? G.rotations.cols - 1 - step : step;
    rotation next = rotation_at(G.rotations, 0, t);
    if (job->inverse) next = (rotation){conjugate(next.c), -next.s};
    rotate_rows(A, G.keep + t * G.keep_step, G.zero + t * G.zero_step, next, 0);
  }
}

/*
 * Columns are independent, and a task takes as many as keep its two rows in the first-level cache.
 * Rows that are in one core's cache are rotated sooner than another core could fetch them.
 */
static void rotate(view A, sweep G, bool inverse) {
  enum { CACHED_BYTES = 16 << 20 };
  if (is_empty(A)) return;
  rotation_job job = {A, G, inverse,
                      A.across == 1 ? cut(A.cols, 1024, LINE_ENTRIES) : cut(A.cols, 8, 1)};
  double bytes = (double)G.rotations.cols * A.cols * sizeof(scalar);
  parallel_for(job.cols.count, bytes > CACHED_BYTES ? 2 * FLOPS_PER_BYTE * bytes : 0, rotation_task,
               &job);
}
