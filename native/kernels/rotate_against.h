/*
 * Every column of a matrix rotated against some loose ones, in one pass. If those are few, a strip
 * of them stays in the first-level cache while the same rows of the matrix go by.
 */
#pragma once

#include "copy.h"
#include "givens.h"

enum {
  /* Columns that are rotated at once, in registers. */
  ABREAST = 4,
  /* Shorter runs would cost more than outgrowing the caches below. */
  LEAST_STRIP = 128,
  LOOSE_ENTRIES = (8 << 10) / sizeof(scalar),
  /* A strip that has to wait does so in the second-level cache. */
  WAITING_ENTRIES = (256 << 10) / sizeof(scalar),
  /* A new array this large is in no cache, so reading its lines only to replace them is waste. */
  STREAMED_ENTRIES = (128 << 10) / sizeof(scalar),
  /* An input this large comes from memory. From a cache, prefetching costs more than it saves. */
  PREFETCHED_ENTRIES = (4 << 20) / sizeof(scalar),
};

/* One direction over one strip. Y, X and Z are plain. */
typedef struct {
  view Y, X, Z, rotations;
  bool is_backward, prefetches, streams;
} strip;

/* `cols` columns from `first` on. G holds their rotations for each column of Z in turn. */
INLINE void rotate_abreast(const strip *s, offset first, const rotation *G, int cols) {
  const view Y = corner(s->Y, 0, first), X = corner(s->X, 0, first), Z = s->Z;
  const bool prefetches = s->prefetches, streams = s->streams;
  FOR_VECTORS(i, count, Y.rows, {
    vector y[ABREAST];
    UNROLL
    for (int t = 0; t < cols; t++) y[t] = load_some((scalar *)X.data + t * X.across + i, count);
    if (prefetches) {
      UNROLL
      for (int t = 0; t < cols; t++) prefetch(X.data, (t + ABREAST) * X.across + i);
    }
    for (offset l = 0; l < Z.cols; l++) {
      scalar *loose = (scalar *)Z.data + l * Z.across + i;
      vector z = load_some(loose, count);
      UNROLL
      for (int t = 0; t < cols; t++) rotate_vectors(&y[t], &z, G[l * cols + t]);
      store_some(loose, z, count);
    }
    UNROLL
    for (int t = 0; t < cols; t++) {
      scalar *to = (scalar *)Y.data + t * Y.across + i;
      if (streams && count == LANES) {
        stream(to, y[t]);
      } else {
        store_some(to, y[t], count);
      }
    }
  });
}

/* G is room for the rotations of ABREAST columns. */
static void rotate_strip(strip s, rotation *G) {
  if (s.is_backward) {
    s.Y = reversed_columns(s.Y), s.X = reversed_columns(s.X);
    s.rotations = reversed_columns(s.rotations);
  }
  for (offset first = 0, cols; first < s.Y.cols; first += cols) {
    cols = first + ABREAST <= s.Y.cols ? ABREAST : 1;
    for (offset l = 0; l < s.Z.cols; l++) {
      for (offset t = 0; t < cols; t++) {
        /* Exchanging the two rows of a rotation makes (c, s) into (c̄, −s̄). */
        const rotation given = rotation_at(s.rotations, 2 * l, first + t);
        const rotation exchanged = {conjugate(given.c), -conjugate(given.s)};
        G[l * cols + t] = s.is_backward ? exchanged : given;
      }
    }
    cols == ABREAST ? rotate_abreast(&s, first, G, ABREAST) : rotate_abreast(&s, first, G, 1);
  }
}

typedef struct {
  turn operands;
  partition rows;
  bool streams;
} turn_job;

static turn turn_rows(turn p, offset first, offset count) {
  return (turn){row_range(p.Y, first, count), row_range(p.X, first, count),
                row_range(p.Z, first, count), p.backward, p.forward};
}

/* Whether a strip needs a place of its own: between two directions, or to be made plain. */
INLINE bool waits(const turn *p) {
  return (p->backward.data && p->forward.data) || !is_plain(p->X);
}

static void turn_task(const void *context, offset index) {
  const turn_job *job = context;
  const turn p = turn_rows(job->operands, index * job->rows.size, job->rows.size);
  const view work = temporary(p.Y.rows, p.Z.cols + (waits(&p) ? p.Y.cols : 0));
  rotation *G = scratch_take(ABREAST * p.Z.cols * sizeof(rotation));
  if (work.data && G) {
    const view Z = column_range(work, 0, p.Z.cols), waiting = corner(work, 0, Z.cols);
    view X = p.X;
    bool prefetches = entries(job->operands.X) > PREFETCHED_ENTRIES;
    copy_serial(Z, p.Z);
    if (!is_plain(X)) copy_serial(waiting, X), X = waiting, prefetches = false;
    if (p.backward.data && p.forward.data) {
      rotate_strip((strip){waiting, X, Z, p.backward, true, prefetches, false}, G);
      X = waiting, prefetches = false;
    }
    const bool is_backward = p.backward.data && !p.forward.data;
    const view rotations = is_backward ? p.backward : p.forward;
    rotate_strip((strip){p.Y, X, Z, rotations, is_backward, prefetches, job->streams}, G);
    finish_streams();
    copy_serial(p.Z, Z);
  }
  scratch_give(G);
  discard(work);
}

/* Where they are tall enough, strips come in pairs, so that two threads end together. */
static void turn_by_strips(turn p, bool streams) {
  if (p.Y.rows == 0) return;
  const int directions = !!p.backward.data + !!p.forward.data;
  offset most = LOOSE_ENTRIES / larger(1, p.Z.cols);
  if (waits(&p)) most = smaller(most, WAITING_ENTRIES / p.Y.cols);
  const offset strips = round_up(divide_up(p.Y.rows, larger(LEAST_STRIP, most)), 2);
  const offset height = larger(LEAST_STRIP, divide_up(p.Y.rows, strips));
  const turn_job job = {p, cut(p.Y.rows, height, LINE_ENTRIES), streams};
  const double flops = 2 * traffic(p.Y) + 4 * FLOPS * entries(p.Y) * p.Z.cols * directions;
  parallel_for(job.rows.count, flops, turn_task, &job);
}

static void rotate_against(turn p) {
  const view Y = p.Y;
  if (is_empty(Y)) return;
  if (!p.backward.data && !p.forward.data) p.Z.cols = 0;
  if (p.Z.cols == 0) p.backward = p.forward = ABSENT;
  p.Y = stage(Y);
  if (p.Y.data) {
    /* Streams fill whole lines. Rows are independent, so where a line starts changes no bit. */
    const uintptr_t address = (uintptr_t)p.Y.data;
    const bool streams = entries(Y) >= STREAMED_ENTRIES && p.Y.data != p.X.data &&
                         p.Y.across % LINE_ENTRIES == 0 && address % sizeof(scalar) == 0;
    const offset head = streams ? smaller(Y.rows, -address % LINE / sizeof(scalar)) : 0;
    turn_by_strips(turn_rows(p, 0, head), false);
    turn_by_strips(turn_rows(p, head, Y.rows), streams);
  }
  unstage(p.Y, Y, true);
}
