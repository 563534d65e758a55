/* Applying I − VTVᴴ, the product of one panel's reflectors, as three matrix products. */
#pragma once

#include "multiply.h"

/* For the adjoint, I − VTᴴVᴴ, give Tᴴ as T. With `packing`, all three factors are packed there. */
typedef struct {
  view V, T;
  scalar *packing;
  strips packed_V, packed_adjoint, packed_T;
} block_reflector;

INLINE bool is_small_panel(offset rows, offset width) {
  return width == PANEL_BASE && rows <= SHORT_PANEL;
}

/* The three products one column at a time, in registers: at this size setting up a product costs
 * more than doing it. */
static void reflect_by_small_panel(view C, view V, view T) {
  enum { T_VECTORS = (PANEL_BASE + LANES - 1) / LANES };
  scalar negated[PANEL_BASE][T_VECTORS * LANES] = {0};
  for (int k = 0; k < PANEL_BASE; k++) {
    UNROLL
    for (int i = 0; i < PANEL_BASE; i++) negated[k][i] = -entry(T, i, k);
  }
  const scalar *v = V.data;
  for (offset j = 0; j < C.cols; j++) {
    scalar *c = at(C, 0, j), w[PANEL_BASE], multiples[T_VECTORS * LANES];
    vector sums[PANEL_BASE * PARTS] = {0};
    FOR_VECTORS(i, count, C.rows, {
      vector x = load_some(c + i, count);
      UNROLL
      for (int k = 0; k < PANEL_BASE; k++)
        inner_add(sums + k * PARTS, load_some(v + k * V.across + i, count), x);
    });
    sum_each((real *)w, sums, PANEL_BASE * PARTS);
    UNROLL
    for (int i = 0; i < PANEL_BASE; i += LANES) {
      vector sum[2] = {0};
      UNROLL
      for (int k = 0; k < PANEL_BASE; k++)
        sum[k % 2] = add_scaled(load(negated[k] + i), w[k], sum[k % 2]);
      store(multiples + i, sum[0] + sum[1]);
    }
    FOR_VECTORS(i, count, C.rows, {
      vector sum[2] = {0};
      UNROLL
      for (int k = 0; k < PANEL_BASE; k++) {
        sum[k % 2] = add_scaled(load_some(v + k * V.across + i, count), multiples[k], sum[k % 2]);
      }
      store_some(c + i, load_some(c + i, count) + (sum[0] + sum[1]), count);
    });
  }
}

INLINE offset packing_length(offset rows, offset width) {
  return packed_length(rows, width) + packed_length(width, rows) + packed_length(width, width);
}

/* Memory to pack panels of this size for updating `cols` columns, or NULL if that would not pay. */
static scalar *take_packing(offset rows, offset width, offset cols) {
  size_t bytes = packing_length(rows, width) * sizeof(scalar);
  bool pays = cols >= NARROW && width >= LANES && !is_small_panel(rows, width) &&
              bytes <= MOST_PACKED_BYTES * (cols >= WIDE_UPDATE ? 8u : 1u);
  return pays ? scratch_take(bytes) : NULL;
}

static void packing_task(const void *context, offset index) {
  block_reflector *H = (block_reflector *)context;
  offset rows = H->V.rows, width = H->V.cols;
  if (index == 0) {
    H->packed_adjoint = pack_strips(H->packing, adjoint(H->V));
  } else {
    scalar *rest = H->packing + packed_length(width, rows);
    H->packed_V = pack_strips(rest, H->V);
    H->packed_T = pack_strips(rest + packed_length(rows, width), H->T);
  }
}

static block_reflector make_block_reflector(view V, view T, scalar *packing) {
  block_reflector H = {.V = V, .T = T, .packing = packing};
  if (packing) parallel_for(2, 4 * traffic(V), packing_task, &H);
  return H;
}

/* C ← (I − VTVᴴ)C, for plain C whose rows from `nonzero_rows` on are zero. */
static void reflect_slice(const block_reflector *H, view C, offset nonzero_rows) {
  if (is_small_panel(H->V.rows, H->V.cols) && is_plain(H->V)) {
    reflect_by_small_panel(C, H->V, H->T);
    return;
  }
  enum { ON_STACK = 1024 };
  scalar stack[ON_STACK];
  offset width = H->V.cols, length = width * C.cols;
  scalar *work = 2 * length <= ON_STACK ? stack : scratch_take(2 * length * sizeof(scalar));
  if (!work) return;
  view W = packed(work, width, C.cols), TW = packed(work + length, width, C.cols);
  view top = row_range(C, 0, nonzero_rows);
  if (H->packing) {
    offset depth = larger(BLOCK_DEPTH, BLOCK_ENTRIES / round_up(width, TILE_ROWS));
    multiply_by_blocks(W, H->packed_adjoint, top, 1, 0, WHOLE, depth);
    multiply_strips(TW, H->packed_T, W, 1, 0, WHOLE);
    multiply_by_blocks(C, H->packed_V, TW, -1, 1, WHOLE, BLOCK_DEPTH);
  } else {
    multiply(W, adjoint(row_range(H->V, 0, top.rows)), top, 1, 0);
    multiply(TW, H->T, W, 1, 0);
    multiply(C, H->V, TW, -1, 1);
  }
  if (work != stack) scratch_give(work);
}

/* Unpacked, a single slice lets the products cut the work their own way. */
INLINE partition slices(const block_reflector *H, offset cols) {
  return cols == 0 ? (partition){0, 0} : cut(cols, H->packing ? SLICE : 1 << 14, TILE_COLS);
}

INLINE double reflection_flops(view V, offset cols) { return 2 * FLOPS * entries(V) * cols; }

typedef struct {
  const block_reflector *H;
  view C;
  offset nonzero_rows, slice;
} reflection_job;

static void reflection_task(const void *context, offset index) {
  const reflection_job *job = context;
  reflect_slice(job->H, column_range(job->C, index * job->slice, job->slice), job->nonzero_rows);
}

/* As `reflect_slice`, for C of any width. */
static void reflect(view C, view V, view T, offset nonzero_rows) {
  if (is_empty(C)) return;
  block_reflector H = make_block_reflector(V, T, take_packing(V.rows, V.cols, C.cols));
  partition parts = slices(&H, C.cols);
  reflection_job job = {&H, C, nonzero_rows, parts.size};
  parallel_for(parts.count, reflection_flops(V, C.cols), reflection_task, &job);
  scratch_give(H.packing);
}
