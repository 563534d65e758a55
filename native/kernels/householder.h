/* Blocked Householder QR with look-ahead, and products with its Q, for each leaf of rows. */
#pragma once

#include "panel.h"

/* One step: a factored panel updates the columns to its right. */
typedef struct {
  factorization f; /* from that panel on */
  block_reflector H;
  offset ahead, ahead_rows, slice;
  block_reflector *next;
  scalar *next_packing;
} update_job;

static void update_columns(const update_job *job, offset first, offset count) {
  view C = row_range(column_range(job->f.A, first, count), 0, job->H.V.rows);
  reflect_slice(&job->H, C, C.rows);
  emit_rows(block(job->f.R, 0, first, job->H.V.cols, C.cols), C, job->f.signs);
}

/* Task 0 updates and factors the next panel while the others update the rest, so none waits. */
static void update_task(const void *context, offset index) {
  const update_job *job = context;
  offset width = job->H.V.cols;
  if (index > 0) {
    update_columns(job, width + job->ahead + (index - 1) * job->slice, job->slice);
  } else if (job->ahead > 0) {
    update_columns(job, width, job->ahead);
    factorization rest = remainder_of(job->f, width, 0);
    rest.A.rows = job->ahead_rows;
    *job->next = factor_panel(rest, job->ahead, job->next_packing);
  }
}

/* The row at which the panel that ends before column `end` stops. */
INLINE offset panel_bottom(offset rows, const int32_t *stairs, offset end) {
  return stairs ? clamp(stairs[end - 1], end, rows) : rows;
}

/* With `stairs`, column j is zero from row stairs[j] down, and what lies below a panel is not read.
 */
static void factor_leaf(factorization f, const int32_t *stairs) {
  offset k = f.T.cols, width = smaller(f.T.rows, k);
  scalar *packing[2] = {take_packing(f.A.rows, width, f.A.cols - width)};
  if (packing[0] && k > width) packing[1] = take_packing(f.A.rows, width, f.A.cols - width);

  factorization first = f;
  first.A.rows = panel_bottom(f.A.rows, stairs, width);
  block_reflector H = factor_panel(first, width, packing[0]), next;
  for (offset done = 0, step = 1; done < k; done += width, step++, H = next) {
    update_job job = {remainder_of(f, done, 0), H, 0, 0, 0, &next, packing[step % 2]};
    job.ahead = clamp(k - done - width, 0, width);
    job.ahead_rows = panel_bottom(f.A.rows, stairs, done + H.V.cols + job.ahead) - done - width;
    offset trailing = job.f.A.cols - H.V.cols;
    if (trailing - job.ahead < NARROW) job.next_packing = NULL;
    partition parts = slices(&H, trailing - job.ahead);
    job.slice = parts.size;
    next = H; /* stays valid if a failure skips the task that sets it */
    if (H.packing) {
      parallel_for(1 + parts.count, reflection_flops(H.V, trailing), update_task, &job);
    } else {
      for (offset index = 0; index <= parts.count; index++) update_task(&job, index);
    }
    if (call_has_stopped()) break;
  }
  scratch_give(packing[0]);
  scratch_give(packing[1]);
}

/* The rows of C, and the reflectors, of one leaf. */
INLINE view leaf_rows(view C, offset leaves, offset leaf) {
  offset height = C.rows / leaves;
  return row_range(C, leaf * height, leaf == leaves - 1 ? C.rows : height);
}

INLINE reflectors leaf_reflectors(reflectors H, offset leaf) {
  offset k = H.V.cols;
  return (reflectors){leaf_rows(H.V, H.leaves, leaf), column_range(H.T, leaf * k, k),
                      row_range(H.signs, leaf * k, k), 1};
}

/* C ← (the panel that starts at column j, or its adjoint)·C, from row j down. */
static void reflect_by_panel(view C, reflectors H, offset j, bool is_adjoint, offset nonzero_rows) {
  view V = column_range(corner(H.V, j, j), 0, H.T.rows), T = block(H.T, 0, j, V.cols, V.cols);
  reflect(corner(C, j, 0), V, is_adjoint ? adjoint(T) : T, nonzero_rows - j);
}

INLINE offset last_panel(reflectors H) { return (H.V.cols - 1) / H.T.rows * H.T.rows; }

static void apply_signs(view C, view signs) {
  view top = row_range(C, 0, signs.rows);
  emit_rows(top, top, signs);
}

static void apply_leaf(view C, reflectors H, bool is_adjoint) {
  if (!is_adjoint) apply_signs(C, H.signs);
  for (offset j = 0; j < H.V.cols; j += H.T.rows) {
    reflect_by_panel(C, H, is_adjoint ? j : last_panel(H) - j, is_adjoint, C.rows);
  }
  if (is_adjoint) apply_signs(C, H.signs);
}

/* Backward accumulation: a panel leaves columns of the identity to its left as they are. */
static void expand_leaf(view C, reflectors H, view top) {
  offset k = H.V.cols;
  fill(C, 0, top.data ? 0 : 1);
  if (top.data) {
    copy(row_range(C, 0, k), top);
    apply_signs(C, H.signs);
  } else {
    for (offset j = 0; j < smaller(k, C.cols); j++) *at(C, j, j) = *at(H.signs, j, 0);
  }
  offset nonzero_rows = top.data ? k : C.cols;
  for (offset j = last_panel(H); j >= 0 && k > 0; j -= H.T.rows) {
    if (!top.data && j >= C.cols) continue;
    reflect_by_panel(top.data ? C : corner(C, 0, j), H, j, false, nonzero_rows);
    nonzero_rows = C.rows;
  }
}

typedef struct {
  enum { FACTOR, APPLY, APPLY_ADJOINT, EXPAND } operation;
  reflectors H;
  view C;
  view stack; /* k rows a leaf: R, or the top to expand */
} leaf_job;

static void leaf_task(const void *context, offset leaf) {
  const leaf_job *job = context;
  reflectors H = leaf_reflectors(job->H, leaf);
  view given = leaf_rows(job->C, job->H.leaves, leaf), C = stage(given);
  view top = job->stack.data ? row_range(job->stack, leaf * H.V.cols, H.V.cols) : ABSENT;
  if (!C.data) return;
  if (job->operation == FACTOR) {
    factor_leaf((factorization){C, H.T, top, H.signs}, NULL);
  } else if (job->operation == EXPAND) {
    expand_leaf(C, H, top);
  } else {
    apply_leaf(C, H, job->operation == APPLY_ADJOINT);
  }
  unstage(C, given, true);
}

static void for_each_leaf(leaf_job job) {
  if (is_empty(job.C) || (job.H.V.cols == 0 && job.operation != EXPAND)) return;
  double flops = reflection_flops(job.H.V, job.C.cols) + traffic(job.H.V) + traffic(job.C);
  parallel_for(job.H.leaves, flops, leaf_task, &job);
}

static void householder_factor(reflectors H, view R, view A) {
  for_each_leaf((leaf_job){FACTOR, H, A, R});
}

static void householder_apply(view C, reflectors H, bool is_adjoint) {
  for_each_leaf((leaf_job){is_adjoint ? APPLY_ADJOINT : APPLY, H, C, ABSENT});
}

static void householder_expand(view C, reflectors H, view top) {
  for_each_leaf((leaf_job){EXPAND, H, C, top});
}
