/* Multifrontal Householder QR (Davis 2011), and products with its Q. */
#pragma once

#include "fronts.h"
#include "householder.h"

#include <stdlib.h>

/* The entries of reflector j, from the diagonal to its stair. */
INLINE offset reflector_length(const fronts *tree, front F, offset j) {
  return panel_bottom(F.rows, tree->stairs.items + F.column, j + 1) - j;
}

INLINE offset front_panel_width(front F) {
  offset multiple = F.steps <= SMALL_FRONT ? 1 : F.steps <= MEDIUM_FRONT ? 2 : 4;
  return smaller(F.steps, multiple * PANEL_BASE);
}

/*
 * The trapezoid of a front lives until its parent is assembled. A million small ones can be
 * waiting, and a work array takes a page at least.
 */
INLINE bool is_small_trapezoid(view A) { return entries(A) * sizeof(scalar) < 4096; }

static view take_trapezoid(front F) {
  view A = packed(NULL, F.steps, F.cols);
  if (!is_small_trapezoid(A)) return temporary(A.rows, A.cols);
  if (!(A.data = malloc(A.rows * A.cols * sizeof(scalar)))) call_fail(CALL_OUT_OF_MEMORY);
  return A;
}

static void give_trapezoid(view *A) {
  is_small_trapezoid(*A) ? free(A->data) : discard(*A);
  *A = ABSENT;
}

typedef struct {
  const fronts *tree;
  view R, V, entries;
  view *trapezoids; /* of each front whose parent is still to come */
} frontal_job;

static void place_entries(view A, const frontal_job *job, offset f) {
  span own = span_within(job->tree->entry_pointers, f, job->entries.rows);
  const int32_t *rows = job->tree->entry_rows.items, *columns = job->tree->entry_columns.items;
  for (offset k = own.first; k < own.end; k++) {
    if (!is_sound((size_t)rows[k] < (size_t)A.rows && (size_t)columns[k] < (size_t)A.cols)) return;
    *at(A, rows[k], columns[k]) = *at(job->entries, k, 0);
  }
}

/* Moves the contribution block of a child, the part of its trapezoid past its pivots, into A. */
static void place_contribution(view A, const frontal_job *job, offset child) {
  front F = front_at(job->tree, child);
  view *trapezoid = job->trapezoids + child;
  if (F.steps == F.pivots || !is_sound(trapezoid->data)) return;
  view C = corner(*trapezoid, F.pivots, F.pivots);
  const int32_t *rows = job->tree->row_places.items + F.row + F.pivots;
  const int32_t *columns = job->tree->column_places.items + F.column + F.pivots;
  if (!are_below(rows, C.rows, A.rows) || !are_below(columns, C.cols, A.cols)) return;
  for (offset j = 0; j < C.cols; j++) {
    const scalar *from = at(C, 0, j);
    scalar *to = at(A, 0, columns[j]);
    for (offset i = 0; i < smaller(j + 1, C.rows); i++) to[rows[i]] = from[i];
  }
  give_trapezoid(trapezoid);
}

static void assemble(view A, const frontal_job *job, offset f, front F) {
  const fronts *tree = job->tree;
  for (offset j = 0, width = front_panel_width(F); j < F.steps; j += width) {
    offset end = smaller(j + width, F.steps);
    offset bottom = panel_bottom(F.rows, tree->stairs.items + F.column, end);
    fill_serial(block(A, 0, j, bottom, end - j), 0);
  }
  fill_serial(corner(A, 0, F.steps), 0);
  place_entries(A, job, f);
  span children = span_within(tree->child_pointers, f, tree->children.length);
  if (!are_below(tree->children.items + children.first, span_length(children), f)) return;
  for (offset k = children.first; k < children.end; k++) {
    place_contribution(A, job, tree->children.items[k]);
  }
}

/* Each reflector is kept without its zeros, and with τ in place of its leading 1. */
static void keep_reflectors(view storage, view A, view T, const fronts *tree, front F) {
  for (offset j = 0, place = 0; j < F.steps; j++, place = place + 1 == T.rows ? 0 : place + 1) {
    view kept = take_matrix(&storage, reflector_length(tree, F, j), 1);
    if (!kept.data) return;
    scalar *to = kept.data;
    const scalar *from = at(A, j, j);
    FOR_VECTORS(i, count, kept.rows, { store_some(to + i, load_some(from + i, count), count); });
    to[0] = *at(T, place, j);
  }
}

static void factor_front(const void *context, offset f, workspace *work) {
  const frontal_job *job = context;
  const fronts *tree = job->tree;
  const front F = front_at(tree, f);
  if (F.steps == 0) return;
  view V = share_of(job->V, tree->reflector_pointers, f), signs = take_matrix(&V, F.steps, 1);
  view R = block_of(job->R, tree, f, F);
  const offset width = front_panel_width(F), top = round_up(width, LINE_ENTRIES);
  view both = work_matrix(work, top + F.rows, F.cols);
  if (!both.data || !R.data || !signs.data) return;
  view T = block(both, 0, 0, width, F.steps), A = corner(both, top, 0);
  assemble(A, job, f, F);

  /* With no row to hand on, the trapezoid is the block of R. */
  view trapezoid = F.steps == F.pivots ? R : (job->trapezoids[f] = take_trapezoid(F));
  if (call_has_stopped()) return;
  factor_leaf((factorization){A, T, trapezoid, signs}, tree->stairs.items + F.column);
  if (F.steps > F.pivots) copy_serial(R, row_range(trapezoid, 0, F.pivots));
  clear_below_diagonal(R);
  keep_reflectors(V, A, T, tree, F);
}

static void frontal_factor(view R, view V, const fronts *tree, view entries) {
  frontal_job job = {tree, R, V, entries, scratch_take(tree->count * sizeof(view))};
  if (!job.trapezoids) return;
  memset(job.trapezoids, 0, tree->count * sizeof(view));
  /* An entry of a reflector meets a few dozen columns at least. */
  traverse((traversal){tree, factor_front, &job, true}, reflection_flops(V, 32));
  for (offset f = 0; f < tree->count; f++) give_trapezoid(job.trapezoids + f);
  scratch_give(job.trapezoids);
}

typedef struct {
  const fronts *tree;
  view C, V;
  bool is_adjoint;
} frontal_reflection;

/* C ← (I − τvvᴴ)C, or with τ̄, for a reflector as it is kept. */
INLINE void reflect_by_one(view C, view kept, bool is_adjoint) {
  const scalar *v = (scalar *)kept.data + 1, tau = is_adjoint ? conjugate(v[-1]) : v[-1];
  for (offset j = 0; j < C.cols; j++) {
    scalar *c = at(C, 0, j) + 1, product;
    vector sums[PARTS] = {0};
    FOR_VECTORS(i, count, kept.rows - 1,
                { inner_add(sums, load_some(v + i, count), load_some(c + i, count)); });
    sum_each((real *)&product, sums, PARTS);
    const scalar multiple = -times(tau, c[-1] + product);
    c[-1] += multiple;
    FOR_VECTORS(i, count, kept.rows - 1, {
      vector updated = add_scaled(load_some(v + i, count), multiple, load_some(c + i, count));
      store_some(c + i, updated, count);
    });
  }
}

/* For C with the rows of the front. Q takes its reflectors last to first. */
static void reflect_rows(view C, view V, const fronts *tree, front F, bool is_adjoint) {
  view signs = take_matrix(&V, F.steps, 1);
  if (!signs.data) return;
  if (!is_adjoint) apply_signs(C, signs);
  for (offset step = 0; step < F.steps; step++) {
    offset j = is_adjoint ? step : F.steps - 1 - step, length = reflector_length(tree, F, j);
    view kept = is_adjoint ? take_matrix(&V, length, 1) : take_last_matrix(&V, length, 1);
    if (!kept.data) return;
    reflect_by_one(corner(C, j, 0), kept, is_adjoint);
  }
  if (is_adjoint) apply_signs(C, signs);
}

static void reflect_front(const void *context, offset f, workspace *work) {
  const frontal_reflection *job = context;
  const front F = front_at(job->tree, f);
  const int32_t *rows = job->tree->rows.items + F.row;
  if (F.steps == 0 || !are_below(rows, F.rows, job->C.rows)) return;
  view V = share_of(job->V, job->tree->reflector_pointers, f);
  for (offset j = 0; j < job->C.cols; j += REFLECTED_COLUMNS) {
    view whole = column_range(job->C, j, REFLECTED_COLUMNS),
         C = work_matrix(work, F.rows, whole.cols);
    if (!C.data) return;
    gather_rows(C, whole, rows);
    reflect_rows(C, V, job->tree, F, job->is_adjoint);
    scatter_rows(whole, C, rows);
  }
}

static void frontal_apply(view C, const fronts *tree, view V, bool is_adjoint) {
  if (is_empty(C)) return;
  frontal_reflection job = {tree, C, V, is_adjoint};
  traverse((traversal){tree, reflect_front, &job, is_adjoint},
           reflection_flops(V, C.cols) + traffic(V));
}
