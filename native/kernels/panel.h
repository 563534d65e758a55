/*
 * QR of one panel, by halving (Elmroth and Gustavson's recursion) down to a few columns. Entries of
 * R move out as soon as they are final, so the panel always holds V with its ones and zeros, and
 * every step is a plain product.
 */
#pragma once

#include "block_reflector.h"
#include "norms.h"

/* One QR in progress: A is plain, and the other three start at its first row and column. */
typedef struct {
  view A, T, R, signs;
} factorization;

/* H = I − τvvᴴ takes x to βe₁, where v is 1 and then factor·x. */
typedef struct {
  scalar tau, factor;
  real beta;
} reflector;

/* Finds H, with real β of the sign of −x₁, from the sum of squares after x₁. May rescale x. */
INLINE reflector make_reflector(scalar *x, offset length, double tail) {
  double total = tail + square(x[0]);
  real rescue = 1;
  if (!is_safe_square(tail) || !is_safe_square(total)) {
    if (imaginary_part(x[0]) == 0 && sum_of_squares(x + 1, length - 1, RESCUE) == 0) {
      return (reflector){0, 0, real_part(x[0])};
    }
    if (!is_safe_square(total)) {
      rescue = rescue_factor(total);
      for (offset i = 0; i < length; i++) x[i] *= rescue;
      total = sum_of_squares(x, length, 1);
    }
  }
  real beta = -copysign(sqrt(total), real_part(x[0]) + 0);
  return (reflector){(beta - x[0]) / beta, quotient(1, x[0] - beta),
                     rescue == 1 ? beta : beta / rescue};
}

/*
 * The two passes of one reflector run over whole columns from row 0, masking the rows above the
 * pivot: each load then matches an earlier store, and stays aligned if the panel is. Short runs
 * keep the error of a sum over a million rows small.
 */
enum { PANEL_RUN = 128 * LANES };

/* Turns column j into v, and gives vᴴa for every column a. */
INLINE void finish_and_project(view A, offset j, scalar factor, scalar *products, int cols) {
  scalar *x = at(A, 0, j);
  for (offset first = 0; first < A.rows; first += PANEL_RUN) {
    vector sums[PANEL_BASE * PARTS] = {0};
    FOR_VECTORS(i, count, smaller(PANEL_RUN, A.rows - first), {
      const offset row = first + i;
      vector v = scaled(load_some(x + row, count), factor);
      if (row <= j) v = lanes_after(v, j - row) + unit_lane(j - row);
      UNROLL
      for (int c = 0; c < cols; c++) {
        inner_add(sums + c * PARTS, v, load_some((scalar *)A.data + c * A.across + row, count));
      }
      store_some(x + row, v, count);
    });
    scalar totals[PANEL_BASE];
    sum_each((real *)totals, sums, PANEL_BASE * PARTS);
    for (int c = 0; c < PANEL_BASE; c++)
      products[c] = first == 0 ? totals[c] : products[c] + totals[c];
  }
}

/* Subtracts multiples of v from the columns after j, and sums the squares below the next pivot. */
INLINE void subtract_multiples(view A, offset j, const scalar *multiples, double *tail, int cols) {
  const scalar *v = at(A, 0, j);
  scalar *rest = at(A, 0, j + 1);
  *tail = 0;
  for (offset first = 0; first < A.rows; first += PANEL_RUN) {
    vector squares = {0};
    FOR_VECTORS(i, count, smaller(PANEL_RUN, A.rows - first), {
      const offset row = first + i;
      vector source = load_some(v + row, count), updated[PANEL_BASE];
      UNROLL
      for (int c = 0; c < cols; c++) {
        updated[c] = add_scaled(source, multiples[c], load_some(rest + c * A.across + row, count));
      }
      UNROLL
      for (int c = 0; c < cols; c++) store_some(rest + c * A.across + row, updated[c], count);
      vector below = row <= j + 1 ? lanes_after(updated[0], j + 1 - row) : updated[0];
      squares = fused(below, below, squares);
    });
    *tail += sum_lanes(squares);
  }
}

static void factor_by_columns(factorization f) {
  const view A = f.A;
  real signs[PANEL_BASE];
  scalar products[PANEL_BASE][PANEL_BASE], taus[PANEL_BASE];
  double tail = sum_of_squares(at(A, 0, 0) + 1, A.rows - 1, 1);
  for (offset j = 0; j < A.cols; j++) {
    reflector H = make_reflector(at(A, j, j), A.rows - j, tail);
    taus[j] = H.tau;
    *at(f.signs, j, 0) = signs[j] = copysign(1, H.beta + 0);
    *at(f.R, j, j) = fabs(H.beta);
    for (offset i = 0; i < j; i++) *at(f.R, i, j) = *at(A, i, j) * signs[i];

    WITH_CONSTANT(A.cols, PANEL_BASE, finish_and_project, A, j, H.factor, products[j]);
    scalar multiples[PANEL_BASE];
    for (int c = 0; c < PANEL_BASE; c++) multiples[c] = -times(conjugate(H.tau), products[j][c]);
    WITH_CONSTANT(A.cols - j - 1, PANEL_BASE - 1, subtract_multiples, A, j, multiples + j + 1,
                  &tail);
  }

  /* Column j of T is τⱼ on the diagonal, and −τⱼ·T·Vᴴvⱼ above it. */
  scalar T[PANEL_BASE][PANEL_BASE];
  for (offset j = 0; j < A.cols; j++) {
    scalar column[PANEL_BASE] = {0};
    for (offset k = 0; k < j; k++) {
      scalar weight = -times(taus[j], conjugate(products[j][k]));
      for (int i = 0; i < PANEL_BASE; i++) column[i] += times(T[k][i], weight);
    }
    for (int i = 0; i < PANEL_BASE; i++) T[j][i] = i == j ? taus[j] : column[i];
    for (offset i = 0; i <= j; i++) *at(f.T, i, j) = T[j][i];
  }
}

/* R ← diag(signs)·(the top rows of A). */
static void emit_rows(view R, view A, view signs) {
  view top = row_range(A, 0, R.rows);
  scale_serial(R, top, (view){signs.data, R.rows, R.cols, signs.down, 0, false}, false);
}

/* What is left of a factorization after `done` columns. T goes on in row `t_row`. */
INLINE factorization remainder_of(factorization f, offset done, offset t_row) {
  return (factorization){corner(f.A, done, done), corner(f.T, t_row, done), corner(f.R, done, done),
                         corner(f.signs, done, 0)};
}

/* Factors all of f.A. Expects zeros in T, and writes only the upper triangles of T and R. */
static void factor_recursively(factorization f) {
  offset width = f.A.cols;
  if (width <= PANEL_BASE) {
    factor_by_columns(f);
    return;
  }
  offset half = round_up(width / 2, PANEL_BASE), rest = width - half;
  view V1 = column_range(f.A, 0, half), A2 = column_range(f.A, half, rest);
  view T11 = block(f.T, 0, 0, half, half), T12 = block(f.T, 0, half, half, rest);
  factor_recursively((factorization){V1, f.T, f.R, f.signs});
  reflect_slice(&(block_reflector){.V = V1, .T = adjoint(T11)}, A2, A2.rows);
  emit_rows(block(f.R, 0, half, half, rest), A2, f.signs);
  fill_serial(row_range(A2, 0, half), 0);
  factor_recursively(remainder_of(f, half, half));

  /* T₁₂ = −T₁₁·V₁ᴴV₂·T₂₂ */
  view product = temporary(half, rest);
  if (!product.data) return;
  multiply(T12, adjoint(corner(V1, half, 0)), corner(A2, half, 0), 1, 0);
  multiply(product, T11, T12, 1, 0);
  multiply(T12, product, block(f.T, half, half, rest, rest), -1, 0);
  discard(product);
}

/* Factors the first `width` columns, and returns the adjoint of their block reflector. */
static block_reflector factor_panel(factorization f, offset width, scalar *packing) {
  f.A = column_range(f.A, 0, width);
  fill_serial(column_range(f.T, 0, width), 0);
  fill_serial(column_range(f.R, 0, width), 0);
  factor_recursively(f);
  return make_block_reflector(f.A, adjoint(block(f.T, 0, 0, width, width)), packing);
}
