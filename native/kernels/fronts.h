/* The fronts of a sparse QR: reading them safely, and visiting them in the order of their tree. */
#pragma once

#include "copy.h"
#include "sparse.h"

/* Front f, whose lists start at `row` and `column`. It has `steps` reflectors. */
typedef struct {
  offset row, rows, column, cols, pivot, pivots, steps;
} front;

INLINE offset span_length(span part) { return part.end - part.first; }

/* A front that makes no sense fails the call, and is given as empty. */
static front front_at(const fronts *tree, offset f) {
  span rows = span_within(tree->row_pointers, f, tree->rows.length);
  span columns = span_within(tree->column_pointers, f, tree->columns.length);
  span pivots = span_within(tree->pivot_pointers, f, INT32_MAX);
  front F = {.row = rows.first, .column = columns.first, .pivot = pivots.first};
  F.rows = span_length(rows), F.cols = span_length(columns), F.pivots = span_length(pivots);
  F.steps = smaller(F.rows, F.cols);
  return is_sound(F.pivots <= F.steps) ? F : (front){0};
}

/* The next rows×cols matrix of a contiguous column, which is consumed. Absent if it has run out. */
INLINE view take_matrix(view *storage, offset rows, offset cols) {
  if (!storage->data || !is_sound(rows * cols <= storage->rows)) return *storage = ABSENT;
  view A = packed(storage->data, rows, cols);
  *storage = packed((scalar *)storage->data + rows * cols, storage->rows - rows * cols, 1);
  return A;
}

/* As above, from the end of the column. */
INLINE view take_last_matrix(view *storage, offset rows, offset cols) {
  if (!storage->data || !is_sound(rows * cols <= storage->rows)) return *storage = ABSENT;
  storage->rows -= rows * cols;
  return packed((scalar *)storage->data + storage->rows, rows, cols);
}

/* The part of a contiguous column that the pointers give to front f. */
INLINE view share_of(view storage, const int32_t *pointers, offset f) {
  span part = span_within(pointers, f, storage.rows);
  return row_range(storage, part.first, span_length(part));
}

/* The rows of R that front f gives. Absent if the call has failed. */
static view block_of(view R, const fronts *tree, offset f, front F) {
  view share = share_of(R, tree->block_pointers, f);
  return take_matrix(&share, F.pivots, F.cols);
}

/* Row i of W ← row order[i] of X. The order has been checked. */
static void gather_rows(view W, view X, const int32_t *order) {
  for (offset j = 0; j < W.cols; j++) {
    for (offset i = 0; i < W.rows; i++) *at(W, i, j) = entry(X, order[i], j);
  }
}

/* One work array for a run of fronts, so that a tiny front does not pay for taking its own. */
typedef struct {
  scalar *memory;
  offset length;
} workspace;

/* As `temporary`, valid until the next call. End with scratch_give(work->memory). */
static view work_matrix(workspace *work, offset rows, offset cols) {
  offset across = padded_height(rows);
  if (!work->memory || across * cols > work->length) {
    scratch_give(work->memory);
    work->length = across * cols;
    work->memory = scratch_take(work->length * sizeof(scalar));
  }
  return (view){work->memory, rows, cols, 1, across, false};
}

typedef struct {
  const fronts *tree;
  void (*visit)(const void *context, offset f, workspace *work);
  const void *context;
  bool is_upward;
} traversal;

/* Bound k of the subtrees starts one if it is even, and ends one if it is odd. */
INLINE offset subtree_bound(const fronts *tree, offset k) {
  return k < 0 ? 0 : k < tree->subtrees.length ? tree->subtrees.items[k] : tree->count;
}

/* Visits the fronts from bound k up to the next. */
static void visit_range(const traversal *job, offset k, workspace *work) {
  offset first = subtree_bound(job->tree, k), end = subtree_bound(job->tree, k + 1);
  for (offset f = first; f < end && !call_has_stopped(); f++) {
    job->visit(job->context, job->is_upward ? f : first + end - 1 - f, work);
  }
}

static void subtree_task(const void *context, offset index) {
  workspace work = {0};
  visit_range(context, 2 * index, &work);
  scratch_give(work.memory);
}

/*
 * Visits each front after its children or, downward, before them. Threads share the subtrees; the
 * fronts above those are visited one by one, and may use the threads themselves.
 */
static void traverse(traversal job, double flops) {
  const offset bounds = job.tree->subtrees.length, count = bounds / 2;
  for (offset k = -1; k < bounds; k++) {
    if (!is_sound(subtree_bound(job.tree, k) <= subtree_bound(job.tree, k + 1))) return;
  }
  if (job.is_upward) parallel_for(count, flops, subtree_task, &job);
  workspace work = {0};
  for (offset gap = 0; gap <= count; gap++) {
    visit_range(&job, 2 * (job.is_upward ? gap : count - gap) - 1, &work);
  }
  scratch_give(work.memory);
  if (!job.is_upward) parallel_for(count, flops, subtree_task, &job);
}
