/*
 * Every column of a matrix rotated against a few loose ones, in one pass. A strip of the loose
 * columns stays in the first-level cache while the same rows of the matrix go by.
 */
#pragma once

#include "copy.h"
#include "givens.h"

enum {
  /* Columns that are rotated at once, in registers. */
  ABREAST = 4,
  LOOSE_ENTRIES = (8 << 10) / sizeof(scalar),
  /* Between two directions a strip waits in the second-level cache. */
  WAITING_ENTRIES = (256 << 10) / sizeof(scalar),
  /* An output this large is in no cache, so reading its lines only to replace them is waste. */
  STREAMED_ENTRIES = (512 << 10) / sizeof(scalar),
};

/* Y, X and Z are plain. G holds the rotations of Z's first column, then of its second, and so on.
 */
INLINE void rotate_abreast(view Y, view X, view Z, const rotation *G, bool streams, int cols) {
  scalar *const ys = Y.data, *const xs = X.data, *const zs = Z.data;
  FOR_VECTORS(i, count, Y.rows, {
    vector y[ABREAST];
    UNROLL
    for (int t = 0; t < cols; t++) {
      prefetch(xs, (t + ABREAST) * X.across + i);
      y[t] = load_some(xs + t * X.across + i, count);
    }
    for (offset l = 0; l < Z.cols; l++) {
      vector z = load_some(zs + l * Z.across + i, count);
      UNROLL
      for (int t = 0; t < cols; t++) rotate_vectors(&y[t], &z, G[l * ABREAST + t]);
      store_some(zs + l * Z.across + i, z, count);
    }
    UNROLL
    for (int t = 0; t < cols; t++) {
      scalar *to = ys + t * Y.across + i;
      streams &&count == LANES ? stream(to, y[t]) : store_some(to, y[t], count);
    }
  });
}

/* One direction over one strip. */
static void rotate_strip(view Y, view X, view Z, view rotations, bool is_backward, bool streams) {
  rotation *G = scratch_take(ABREAST * Z.cols * sizeof(rotation));
  if (!G) return;
  if (is_backward) Y = reversed_columns(Y), X = reversed_columns(X);
  for (offset first = 0; first < Y.cols; first += ABREAST) {
    const view y = column_range(Y, first, ABREAST), x = column_range(X, first, ABREAST);
    for (offset l = 0; l < Z.cols; l++) {
      for (offset t = 0; t < y.cols; t++) {
        rotation next =
            rotation_at(rotations, 2 * l, is_backward ? Y.cols - 1 - first - t : first + t);
        G[l * ABREAST + t] = is_backward ? (rotation){conjugate(next.c), -conjugate(next.s)} : next;
      }
    }
    if (streams) {
      WITH_CONSTANT(y.cols, ABREAST, rotate_abreast, y, x, Z, G, true);
    } else {
      WITH_CONSTANT(y.cols, ABREAST, rotate_abreast, y, x, Z, G, false);
    }
  }
  scratch_give(G);
  if (streams) finish_streams();
}

typedef struct {
  turn operands;
  partition rows;
  bool streams;
} turn_job;

static void turn_task(const void *context, offset index) {
  const turn_job *job = context;
  const turn *p = &job->operands;
  const offset first = index * job->rows.size, height = job->rows.size;
  const view Y = row_range(p->Y, first, height), X = row_range(p->X, first, height);
  const view loose = row_range(p->Z, first, height);
  const bool is_both = p->backward.data && p->forward.data;
  const view work = temporary(Y.rows, loose.cols + (is_both ? Y.cols : 0));
  if (!work.data) return;
  const view Z = column_range(work, 0, loose.cols), waiting = corner(work, 0, loose.cols);
  copy_serial(Z, loose);
  if (is_both) {
    rotate_strip(waiting, X, Z, p->backward, true, false);
    rotate_strip(Y, waiting, Z, p->forward, false, job->streams);
  } else {
    rotate_strip(Y, X, Z, p->backward.data ? p->backward : p->forward, p->backward.data,
                 job->streams);
  }
  copy_serial(loose, Z);
  discard(work);
}

/* The rows from `first` to `end`, in an even number of strips so that two threads end together. */
static void turn_rows(turn p, offset first, offset end, bool streams) {
  const offset m = end - first, directions = !!p.backward.data + !!p.forward.data;
  if (m == 0) return;
  p.Y = row_range(p.Y, first, m), p.X = row_range(p.X, first, m), p.Z = row_range(p.Z, first, m);
  offset most = LOOSE_ENTRIES / larger(1, p.Z.cols);
  if (directions == 2) most = smaller(most, WAITING_ENTRIES / p.Y.cols);
  offset strips = round_up(divide_up(m, larger(128, most)), 2);
  turn_job job = {p, cut(m, larger(128, divide_up(m, strips)), LINE_ENTRIES), streams};
  double flops = 2 * traffic(p.Y) + 4 * FLOPS * entries(p.Y) * p.Z.cols * directions;
  parallel_for(job.rows.count, flops, turn_task, &job);
}

static void rotate_against(turn p) {
  if (is_empty(p.Y)) return;
  if (!p.backward.data && !p.forward.data) p.Z.cols = 0;
  const view Y = p.Y, X = p.X;
  p.Y = stage(Y), p.X = stage(X);
  if (p.Y.data && p.X.data) {
    /* Streams fill whole lines. Rows are independent, so where the first line starts changes no
     * bit. */
    const uintptr_t address = (uintptr_t)p.Y.data;
    const bool streams = entries(Y) >= STREAMED_ENTRIES && p.Y.data != p.X.data &&
                         p.Y.across % LINE_ENTRIES == 0 && address % sizeof(scalar) == 0;
    const offset head = streams ? smaller(Y.rows, -address % 64 / sizeof(scalar)) : 0;
    turn_rows(p, 0, head, false);
    turn_rows(p, head, Y.rows, streams);
  }
  unstage(p.X, X, false);
  unstage(p.Y, Y, true);
}
