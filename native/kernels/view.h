/* Parts of matrices, and temporary ones. */
#pragma once

#include "tuning.h"

static const view ABSENT = {0};

INLINE scalar *at(view A, offset i, offset j) {
  return (scalar *)A.data + i * A.down + j * A.across;
}

INLINE scalar entry(view A, offset i, offset j) {
  return A.conjugate ? conjugate(*at(A, i, j)) : *at(A, i, j);
}

INLINE bool is_empty(view A) { return A.rows == 0 || A.cols == 0; }
INLINE double entries(view A) { return (double)A.rows * A.cols; }

/* What reading or writing A once costs, in the flops that `parallel_for` weighs. */
INLINE double traffic(view A) { return entries(A) * sizeof(scalar) * FLOPS_PER_BYTE; }

INLINE view block(view A, offset i, offset j, offset rows, offset cols) {
  void *first = rows > 0 && cols > 0 ? at(A, i, j) : A.data;
  return (view){first, rows, cols, A.down, A.across, A.conjugate};
}

/* Up to `count` rows or columns, as many as there are. */
INLINE view row_range(view A, offset first, offset count) {
  return block(A, first, 0, smaller(count, A.rows - first), A.cols);
}
INLINE view column_range(view A, offset first, offset count) {
  return block(A, 0, first, A.rows, smaller(count, A.cols - first));
}

/* From entry (i, j) to the last. */
INLINE view corner(view A, offset i, offset j) { return block(A, i, j, A.rows - i, A.cols - j); }

INLINE view transposed(view A) {
  return (view){A.data, A.cols, A.rows, A.across, A.down, A.conjugate};
}

INLINE view adjoint(view A) {
  return (view){A.data, A.cols, A.rows, A.across, A.down, PARTS == 2 && !A.conjugate};
}

INLINE view reversed_columns(view A) {
  return (view){at(A, 0, A.cols - 1), A.rows, A.cols, A.down, -A.across, A.conjugate};
}

INLINE bool has_contiguous_columns(view A) { return A.down == 1 || A.rows <= 1; }

/* Whether vector loads down a column give its entries. */
INLINE bool is_plain(view A) { return has_contiguous_columns(A) && !A.conjugate; }

/* Whether a loop is better run along the rows of A than down its columns. */
INLINE bool prefers_rows(view A) {
  return A.cols > 1 && (A.rows == 1 || (A.across == 1 && A.down != 1));
}

INLINE view packed(scalar *data, offset rows, offset cols) {
  return (view){data, rows, cols, 1, rows, false};
}

/* The memory of A as contiguous columns of the same length, to prefetch; absent if scattered. */
INLINE view footprint(view A) {
  if (is_empty(A)) return ABSENT;
  if (has_contiguous_columns(A)) return A;
  return A.across == 1 && A.down == A.cols ? packed(A.data, A.rows, A.cols) : ABSENT;
}

/* Long columns start an odd number of cache lines apart, so that a row does not crowd into one set.
 */
INLINE offset padded_height(offset rows) {
  return rows < LINE_ENTRIES ? rows : (divide_up(rows, LINE_ENTRIES) | 1) * LINE_ENTRIES;
}

/* An uninitialized column-major matrix, without `data` if memory ran out. */
static view temporary(offset rows, offset cols) {
  offset across = padded_height(rows);
  return (view){scratch_take(across * cols * sizeof(scalar)), rows, cols, 1, across, false};
}

INLINE void discard(view A) { scratch_give(A.data); }

/* `length` cut into `count` ranges of `size`, the last one shorter. */
typedef struct {
  offset size, count;
} partition;

/* Into as few ranges of about `target` as will do, near equal and multiples of `grain`. */
INLINE partition cut(offset length, offset target, offset grain) {
  if (length <= target) return (partition){length, 1};
  offset size = round_up(divide_up(length, divide_up(length, target)), grain);
  return (partition){size, divide_up(length, size)};
}

/* A matrix cut both ways, into one task for each cell. */
typedef struct {
  partition rows, cols;
} grid;

INLINE offset cell_count(grid cells) { return cells.rows.count * cells.cols.count; }
INLINE offset cell_row(grid cells, offset index) {
  return index % cells.rows.count * cells.rows.size;
}
INLINE offset cell_col(grid cells, offset index) {
  return index / cells.rows.count * cells.cols.size;
}

INLINE view cell(view A, grid cells, offset index) {
  view strip = row_range(A, cell_row(cells, index), cells.rows.size);
  return column_range(strip, cell_col(cells, index), cells.cols.size);
}

/* Cells of a huge page or so, for work that streams through memory: threads then fault different
 * pages. */
INLINE grid streaming_grid(view A, offset least_cols) {
  const offset cell_entries = entries(A) < STREAMED_MATRIX ? STREAMED_CELL : ENTRIES_IN(HUGE_PAGE);
  partition rows = cut(A.rows, cell_entries / least_cols, ROW_GRAIN);
  return (grid){rows, cut(A.cols, larger(least_cols, cell_entries / larger(1, rows.size)), 1)};
}
