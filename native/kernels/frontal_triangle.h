/*
 * Substitution and products with the R of a sparse QR. A front's rows reach into columns that it
 * shares with other subtrees, so the fronts take turns.
 */
#pragma once

#include "fronts.h"
#include "triangular.h"

/* The rows of R in one front, their columns, and a work matrix with a row for each column. */
typedef struct {
  view R, W;
  const int32_t *columns;
  offset pivot;
} front_rows;

/* For an operand with the shape of X. Says whether there is anything to do. */
static bool read_rows(front_rows *rows, const fronts *tree, offset f, view R, view X,
                      workspace *work) {
  const front F = front_at(tree, f);
  if (F.pivots == 0) return false;
  *rows = (front_rows){block_of(R, tree, f, F), work_matrix(work, F.cols, X.cols),
                       tree->columns.items + F.column, F.pivot};
  return rows->R.data && rows->W.data && is_sound(F.pivot + F.pivots <= X.rows) &&
         are_below(rows->columns, F.cols, X.rows);
}

static void frontal_solve(view X, const fronts *tree, view R, bool is_adjoint) {
  workspace work = {0};
  front_rows rows;
  for (offset step = 0; step < tree->count && X.cols > 0 && !call_has_stopped(); step++) {
    if (!read_rows(&rows, tree, is_adjoint ? step : tree->count - 1 - step, R, X, &work)) continue;
    const offset pivots = rows.R.rows;
    view R11 = column_range(rows.R, 0, pivots), R12 = corner(rows.R, 0, pivots);
    view own = row_range(rows.W, 0, pivots), rest = corner(rows.W, pivots, 0);
    gather_rows(rows.W, X, rows.columns);
    if (is_adjoint) {
      solve_triangular(own, adjoint(R11), false);
      multiply(rest, adjoint(R12), own, -1, 1);
    } else {
      multiply(own, R12, rest, -1, 1);
      solve_triangular(own, R11, true);
    }
    scatter_rows(X, is_adjoint ? rows.W : own, rows.columns);
  }
  scratch_give(work.memory);
}

static void frontal_multiply(view Y, const fronts *tree, view R, view X, bool is_adjoint) {
  workspace work = {0};
  front_rows rows;
  fill(Y, 0, 0);
  for (offset f = 0; f < tree->count && X.cols > 0 && !call_has_stopped(); f++) {
    if (!read_rows(&rows, tree, f, R, X, &work)) continue;
    gather_rows(rows.W, is_adjoint ? Y : X, rows.columns);
    if (is_adjoint) {
      multiply(rows.W, adjoint(rows.R), row_range(X, rows.pivot, rows.R.rows), 1, 1);
      scatter_rows(Y, rows.W, rows.columns);
    } else {
      multiply(row_range(Y, rows.pivot, rows.R.rows), rows.R, rows.W, 1, 0);
    }
  }
  scratch_give(work.memory);
}
