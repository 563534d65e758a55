/*
 * Reduction to bidiagonal form by reflectors from both sides (Golub and Van Loan, section 5.4.3).
 *
 * Within a panel the matrix is A − PSᴴ, with the update put off until the panel ends. A step needs
 * Aᴴu for its left reflector and Av for its right one. Entry c of v is known, but for a common
 * factor, as soon as entry c of Aᴴu is, so one pass over the columns of A gives both products
 * (Howell, Demmel, Fulton, Hammarling and Marmol 2008).
 */
#pragma once

#include "panel.h"

/* Columns whose products are formed together. In the pass, the second finds them in the cache. */
enum { COLUMN_GROUP = 4, MOST_TERMS = 2 * BIDIAGONAL_PANEL };

/*
 * All are padded with zeros to whole vectors and groups, and every loop starts at a whole vector,
 * with zeros in u or v up to the pivot. So no loop has a ragged end. `terms` columns of P and S are
 * in use.
 */
typedef struct {
  view A, P, S, partials;
  offset rows, cols, terms;
} reduction;

INLINE offset vector_start(offset row) { return row / LANES * LANES; }

/* products ← Mᴴx, for the group of columns from `first` on. */
INLINE void project_group(scalar *products, view M, offset first, const scalar *x) {
  const scalar *columns = at(M, 0, first);
  vector sums[COLUMN_GROUP * PARTS] = {0};
  for (offset i = 0; i < M.rows; i += LANES) {
    UNROLL
    for (int c = 0; c < COLUMN_GROUP; c++) {
      inner_add(sums + c * PARTS, load(columns + c * M.across + i), load(x + i));
    }
  }
  sum_each((real *)products, sums, COLUMN_GROUP * PARTS);
}

/* y ← x + M·weights, for the first `count` columns of M. Without x, y ← M·weights. */
INLINE void add_combination(scalar *y, const scalar *x, view M, const scalar *weights,
                            offset count) {
  const scalar *columns = M.data;
  for (offset i = 0; i < M.rows; i += LANES) {
    vector sum = x ? load(x + i) : splat(0);
    PRAGMA(GCC unroll 4)
    for (offset c = 0; c < count; c++)
      sum = add_scaled(load(columns + c * M.across + i), weights[c], sum);
    store(y + i, sum);
  }
}

/* y ← x − M·(row i of N)ᴴ, over the pending terms. */
INLINE void subtract_by_row(scalar *y, const scalar *x, view M, view N, offset i, offset terms) {
  scalar weights[MOST_TERMS];
  for (offset c = 0; c < terms; c++) weights[c] = -conjugate(*at(N, i, c));
  add_combination(y, x, M, weights, terms);
}

/* y ← x − M·Nᴴv, over the pending terms. */
INLINE void subtract_by_product(scalar *y, const scalar *x, view M, view N, const scalar *v,
                                offset terms) {
  scalar weights[MOST_TERMS];
  for (offset c = 0; c < terms; c += COLUMN_GROUP) project_group(weights + c, N, c, v);
  for (offset c = 0; c < terms; c++) weights[c] = -weights[c];
  add_combination(y, x, M, weights, terms);
}

/* The columns of one task. The pass and the update cut alike, so that each stays in one cache. */
INLINE partition slabs_of(view A) {
  return cut(A.cols, larger(LEAST_SLAB, divide_up(A.cols, MOST_SLABS)), COLUMN_GROUP);
}

/* The pass of one step, over the columns after the pivot and the rows from the pivot's vector on.
 */
typedef struct {
  view A, partials;
  offset pivot_row;
  partition slabs;
  /* Every other pass retraces the last, and so starts on the columns that are still in cache. */
  bool is_returning;
  const scalar *u;
  scalar tau;
  /* For each column, what the pending terms add to Aᴴu and to the conjugate of the pivot row. They
   * become τ(A − PSᴴ)ᴴu, and the conjugate of the reflected pivot row. */
  scalar *y, *r;
} fused_pass;

/* One slab of columns. Its share of A·r, without the first entry of r, goes to its own partial sum.
 */
static void fused_task(const void *context, offset index) {
  const fused_pass job = *(const fused_pass *)context;
  /* Tasks are taken from both ends of the list, so a return runs from its middle. */
  if (job.is_returning)
    index = (job.slabs.count + job.slabs.count / 2 - 1 - index) % job.slabs.count;
  scalar *sum = at(job.partials, 0, index);
  memset(sum, 0, job.A.rows * sizeof(scalar));
  const offset start = index * job.slabs.size;
  const offset groups = divide_up(smaller(job.slabs.size, job.A.cols - start), COLUMN_GROUP);
  for (offset g = 0; g < groups; g++) {
    const offset first = start + (job.is_returning ? groups - 1 - g : g) * COLUMN_GROUP;
    scalar products[COLUMN_GROUP], r[COLUMN_GROUP];
    project_group(products, job.A, first, job.u);
    UNROLL
    for (int c = 0; c < COLUMN_GROUP; c++) {
      const offset j = first + c;
      const scalar y = times(job.tau, job.y[j] + products[c]);
      r[c] = job.r[j] + conjugate(*at(job.A, job.pivot_row, j)) - y;
      job.y[j] = y, job.r[j] = r[c];
    }
    if (first == 0) r[0] = 0;
    add_combination(sum, sum, corner(job.A, 0, first), r, COLUMN_GROUP);
  }
}

/*
 * Turns entries j to `end` of the column x into the v of their reflector, with zeros back to the
 * start of their vector. That becomes reflector j of H, if H is wanted.
 */
static reflector reflect_vector(scalar *x, offset j, offset end, reflectors H) {
  const reflector made = make_reflector(x + j, end - j, sum_of_squares(x + j + 1, end - j - 1, 1));
  for (offset i = vector_start(j); i < end; i += LANES) {
    const vector v = scaled(load(x + i), made.factor);
    store(x + i, i <= j ? lanes_after(v, j - i) + unit_lane(j - i) : v);
  }
  if (H.V.data) {
    copy_serial(block(H.V, j, j, end - j, 1), packed(x + j, end - j, 1));
    *at(H.T, j % H.T.rows, j) = made.tau;
  }
  return made;
}

/* Reflects column j from the left. Its u goes to the next column of P. */
static reflector reduce_column(const reduction *f, offset j, reflectors left) {
  const offset top = vector_start(j);
  scalar *u = at(f->P, 0, f->terms);
  subtract_by_row(u + top, at(f->A, top, j), corner(f->P, top, 0), f->S, j, f->terms);
  return reflect_vector(u, j, f->rows, left);
}

/*
 * Reflects row j from the right, once `reduce_column` has given τ and u. The two reflectors add the
 * terms u·yᴴ and x·vᴴ, where y = τ(A − PSᴴ)ᴴu and, with that term pending, x = π(A − PSᴴ)v.
 */
static reflector reduce_row(reduction *f, offset j, scalar tau, reflectors right) {
  const offset top = vector_start(j), start = vector_start(j + 1), k = f->terms;
  const view A = block(f->A, top, j + 1, f->A.rows - top, f->cols - j - 1);
  const view P = corner(f->P, top, 0), S = corner(f->S, start, 0);
  scalar *u = at(P, 0, k), *x = at(P, 0, k + 1), *y = at(f->S, 0, k), *v = at(f->S, 0, k + 1);
  subtract_by_product(y + start, NULL, S, P, u, k);
  subtract_by_row(v + start, NULL, S, f->P, j, k);

  const partition slabs = slabs_of(A);
  fused_pass job = {A, f->partials, j - top, slabs, j % 2 == 0, u, tau, y + j + 1, v + j + 1};
  parallel_for(slabs.count, 2 * FLOPS * entries(A) + traffic(A), fused_task, &job);

  const reflector G = reflect_vector(v, j + 1, f->cols, right);
  if (is_safe_square(square(G.beta) / 2)) {
    for (offset i = 0; i < A.rows; i += LANES) {
      vector sum = {0};
      for (offset s = 0; s < slabs.count; s++) sum += load(at(f->partials, i, s));
      store(x + i, add_scaled(sum, G.factor, load(at(A, i, 0))));
    }
  } else {
    add_combination(x, NULL, A, v + j + 1,
                    A.cols); /* products with so small a row may have underflowed */
  }
  subtract_by_product(x, x, P, S, v + start, k + 1);
  for (offset i = 0; i < A.rows; i += LANES) store(x + i, scaled(load(x + i), G.tau));
  f->terms += 2;
  return G;
}

typedef struct {
  view A, S;
  strips P;
  offset slab;
} terms_job;

static void terms_task(const void *context, offset index) {
  const terms_job *job = context;
  const offset first = index * job->slab;
  multiply_strips(column_range(job->A, first, job->slab), job->P,
                  adjoint(row_range(job->S, first, job->slab)), -1, 1, WHOLE);
}

/* A ← A − PSᴴ, from row and column j on. */
static void apply_terms(reduction *f, offset j) {
  const offset top = vector_start(j);
  const view A = block(f->A, top, j, f->A.rows - top, f->cols - j),
             P = block(f->P, top, 0, A.rows, f->terms);
  scalar *packing = scratch_take(packed_length(P.rows, P.cols) * sizeof(scalar));
  if (!packing) return;
  const partition slabs = slabs_of(A);
  terms_job job = {A, block(f->S, j, 0, A.cols, f->terms), pack_strips(packing, P), slabs.size};
  parallel_for(slabs.count, FLOPS * entries(A) * f->terms, terms_task, &job);
  scratch_give(packing);
  f->terms = 0;
}

/* Completes the T of one panel from its diagonal: column j is −τⱼ·T·Vᴴvⱼ above it. */
static void triangle_task(const void *context, offset index) {
  const reflectors *H = context;
  const offset first = index * H->T.rows;
  view V = column_range(corner(H->V, first, first), 0, H->T.rows);
  view T = block(H->T, 0, first, V.cols, V.cols), overlaps = temporary(V.cols, V.cols);
  if (!overlaps.data) return;
  multiply_upper(overlaps, adjoint(V), V, 1, 0);
  for (offset j = 1; j < T.cols; j++) {
    for (offset k = 0; k < j; k++) {
      const scalar weight = -times(*at(T, j, j), *at(overlaps, k, j));
      for (offset i = 0; i <= k; i++) *at(T, i, j) += times(*at(T, i, k), weight);
    }
  }
  discard(overlaps);
}

/* Every reflector the identity. */
static void clear_reflectors(reflectors H) {
  if (!H.V.data) return;
  fill(H.V, 0, 1);
  fill_serial(H.T, 0);
  fill_serial(H.signs, 1);
}

static void complete_triangles(reflectors H) {
  if (!H.V.data) return;
  double flops = FLOPS * entries(H.V) * H.T.rows + traffic(H.V);
  parallel_for(divide_up(H.V.cols, H.T.rows), flops, triangle_task, &H);
}

/* Stores |β| in the float64 vector `band`. Each sign, once chosen, multiplies the next entry too.
 */
static void emit_band_entry(view band, offset i, real beta, real *sign, reflectors H, offset j) {
  ((double *)band.data)[i * band.down] = fabs(beta);
  if (beta < 0) *sign = -*sign;
  if (H.V.data) *at(H.signs, j, 0) = *sign;
}

static void bidiagonalize(view d, view e, reflectors left, reflectors right, view A) {
  const offset m = A.rows, n = A.cols, height = round_up(m, LANES), width = n + COLUMN_GROUP - 1;
  if (n == 0) return;
  view work = temporary(height, width + MOST_TERMS + MOST_SLABS);
  view S = temporary(round_up(width, LANES), MOST_TERMS);
  if (work.data && S.data) {
    reduction f = {column_range(work, 0, width),
                   column_range(work, width, MOST_TERMS),
                   S,
                   corner(work, 0, width + MOST_TERMS),
                   m,
                   n,
                   0};
    const offset terms = smaller(MOST_TERMS, round_up(2 * n, COLUMN_GROUP));
    copy(block(work, 0, 0, m, n), A);
    fill_serial(corner(f.A, m, 0), 0);
    fill_serial(block(work, 0, n, height, width - n + terms), 0);
    fill_serial(column_range(S, 0, terms), 0);
    clear_reflectors(left);
    clear_reflectors(right);

    real sign = 1;
    for (offset j = 0; j < n; j++) {
      if (f.terms >= 2 * (n - j > SMALL_BIDIAGONAL ? BIDIAGONAL_PANEL : SMALL_BIDIAGONAL_PANEL))
        apply_terms(&f, j);
      if (call_has_stopped()) break;
      const reflector H = reduce_column(&f, j, left);
      emit_band_entry(d, j, H.beta, &sign, left, j);
      if (j + 1 < n)
        emit_band_entry(e, j, reduce_row(&f, j, H.tau, right).beta, &sign, right, j + 1);
    }
    complete_triangles(left);
    complete_triangles(right);
  }
  discard(work);
  discard(S);
}
