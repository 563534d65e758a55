/*
 * Q = (X − VS)R⁻¹, QᴴQ and VᴴQ, a block of rows at a time, so that each block is read from memory
 * once and everything is done to it while it is in cache.
 */
#pragma once

#include "triangular.h"

typedef struct {
  pass operands;
  view U;        /* R as `solve_strip` reads it, if it can */
  view partials; /* [QᴴQ; VᴴQ] of each chunk, side by side */
  partition chunks;
  offset block_rows;
  bool is_fused; /* or else one chunk, whose products share the threads */
  bool streams;
} pass_job;

/* A block of Q, in `buffer` or, when nothing changes it, in X itself. `output` gets a copy. */
static view form_block(const pass_job *job, view buffer, view output, view X, view V) {
  const pass *p = &job->operands;
  bool is_read_often = X.cols >= ALIGNED_COLUMNS && job->is_fused;
  bool stays = !p->S.data && !p->R.data && is_plain(X) && !is_read_often;
  view Q = stays ? X : row_range(buffer, 0, X.rows);
  if (!stays && (p->S.data || !job->U.data)) {
    copy(Q, X);
    X = Q;
  }
  if (p->S.data) multiply(Q, V, p->S, -1, 1);
  if (job->U.data) {
    solve_strips(Q, output, X, job->U);
  } else {
    if (p->R.data) solve_triangular(transposed(Q), transposed(p->R), false);
    if (output.data) copy(output, Q);
  }
  return Q;
}

/* sums ← sums + AᴴQ, fetching `next` meanwhile. Only the upper triangle if `band` is 0. */
static void accumulate_block(const pass_job *job, view sums, view A, view Q, offset band,
                             view next) {
  if (!job->is_fused) {
    run_product((product){sums, adjoint(A), Q, 1, 1, band});
    return;
  }
  offset tiles = larger(1, inner_tile_count(A.cols, Q.cols) / (band == 0 ? 2 : 1));
  lookahead ahead = {footprint(next), divide_up(next.cols, tiles)};
  multiply_inner(sums, A, Q, 1, 1, band, &ahead);
}

static void pass_task(const void *context, offset index) {
  const pass_job *job = context;
  const pass *p = &job->operands;
  offset n = p->X.cols, first = index * job->chunks.size;
  offset end = smaller(first + job->chunks.size, p->X.rows);
  view sums = column_range(job->partials, index * n, n);
  fill(sums, 0, 0);
  view buffer = temporary(round_up(job->block_rows, TILE_ROWS), n);
  if (!buffer.data) return;

  for (offset i = first; i < end; i += job->block_rows) {
    offset rows = smaller(job->block_rows, end - i);
    view given = p->V.data ? row_range(p->V, i, rows) : ABSENT, V = stage(given);
    if (given.data && !V.data) break;
    view output = p->Q.data ? row_range(p->Q, i, rows) : ABSENT;
    view Q = form_block(job, buffer, output, row_range(p->X, i, rows), V);
    offset ahead = job->streams ? 0 : rows;
    if (p->gram.data) {
      accumulate_block(job, row_range(sums, 0, n), Q, Q, 0, row_range(p->X, i + rows, ahead));
    }
    if (p->cross.data) {
      accumulate_block(job, corner(sums, sums.rows - V.cols, 0), V, Q, WHOLE,
                       row_range(p->V, i + rows, ahead));
    }
    unstage(V, given, false);
  }
  discard(buffer);
}

static void complete_hermitian(view G) {
  enum { BAND = 16 };
  for (offset first = 0; first < G.cols; first += BAND) {
    offset end = smaller(first + BAND, G.cols);
    for (offset j = first; j < end; j++) {
      *at(G, j, j) = real_part(*at(G, j, j));
      for (offset i = j + 1; i < end; i++) *at(G, i, j) = conjugate(*at(G, j, i));
    }
    view right = block(G, first, end, end - first, G.cols - end);
    if (!is_empty(right)) copy_serial(block(G, end, first, right.cols, right.rows), adjoint(right));
  }
}

static pass_job plan_pass(pass p) {
  offset m = p.X.rows, n = p.X.cols, sum_rows = p.gram.rows + p.cross.rows;
  /* The partial sums of all chunks stay a small share of the memory that the caller has in use. */
  offset chunks = clamp(m / larger((p.Q.data ? 3 : 8) * sum_rows, LEAST_CHUNK), 1, MOST_CHUNKS);
  pass_job job = {.operands = p};
  job.is_fused = n <= FUSED_COLUMNS && (chunks > 1 || sum_rows <= LONE_CHUNK_SUMS);
  /* An even number of chunks, so that two threads finish together. */
  chunks = job.is_fused && chunks > 1 ? chunks - chunks % 2 : 1;
  job.chunks = cut(m, divide_up(m, chunks), ROW_GRAIN);

  /* With one tile of columns and one use of V, nothing is read twice, and long runs are best. */
  job.streams = n <= TILE_COLS && !(p.S.data && p.cross.data) && is_plain(p.V);
  offset fitting =
      clamp(BLOCK_ENTRIES / (n + p.V.cols) / ROW_GRAIN * ROW_GRAIN, LEAST_PASS_ROWS, INNER_DEPTH);
  job.block_rows = smaller(m, !job.is_fused ? UNFUSED_PASS_ROWS
                              : job.streams ? STREAMED_PASS_ROWS
                                            : fitting);
  return job;
}

static void cholesky_pass(pass p) {
  offset n = p.X.cols;
  if (n == 0) return;
  pass_job job = plan_pass(p);
  bool sums_in_place = job.chunks.count == 1 && !p.cross.data && p.gram.data && p.gram.down == 1;
  job.partials =
      sums_in_place ? p.gram : temporary(p.gram.rows + p.cross.rows, n * job.chunks.count);
  if (!job.partials.data) return;
  job.U = p.R.data && job.is_fused ? prepare_triangle(p.R) : ABSENT;

  double columns_per_row = (p.R.data ? n / 2.0 : 0) + p.gram.rows / 2.0 + p.S.rows + p.cross.rows;
  double flops =
      FLOPS * entries(p.X) * columns_per_row + traffic(p.X) + traffic(p.V) + traffic(p.Q);
  parallel_for(job.chunks.count, flops, pass_task, &job);
  discard(job.U);

  if (!sums_in_place) {
    if (p.gram.data) add_partials(p.gram, row_range(job.partials, 0, n), 1, 0);
    if (p.cross.data) add_partials(p.cross, corner(job.partials, p.gram.rows, 0), 1, 0);
    discard(job.partials);
  }
  if (p.gram.data) complete_hermitian(p.gram);
}
