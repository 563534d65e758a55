/*
 * QR of one panel, by halving (Elmroth and Gustavson's recursion) down to a few columns. Entries of
 * R move out as soon as they are final, so the panel always holds V with its ones and zeros, and
 * every step is a plain product.
 */
#pragma once

#include "block_reflector.h"
#include "norms.h"

enum { PANEL_BASE = 8 };

/* One QR in progress: A is plain, and the other three start at its first row and column. */
typedef struct {
  view A, T, R, signs;
} factorization;

typedef struct {
  scalar tau;
  real beta;
  /* v = factor·x below its leading 1. */
  scalar factor;
} reflector;

/* Finds H = I − τvvᴴ with Hᴴx = βe₁, β real and opposite in sign to x₁. May rescale x. */
INLINE reflector make_reflector(scalar *x, offset length) {
  double tail = sum_of_squares(x + 1, length - 1, 1), total = tail + square(x[0]);
  real rescue = 1;
  if (!is_safe_square(tail) || !is_safe_square(total)) {
    if (imaginary_part(x[0]) == 0 && sum_of_squares(x + 1, length - 1, RESCUE) == 0) {
      return (reflector){0, real_part(x[0]), 0};
    }
    if (!is_safe_square(total)) {
      rescue = rescue_factor(total);
      for (offset i = 0; i < length; i++) x[i] *= rescue;
      total = sum_of_squares(x, length, 1);
    }
  }
  real beta = real_part(x[0]) >= 0 ? -sqrt(total) : sqrt(total);
  return (reflector){(beta - x[0]) / beta, beta / rescue, quotient(1, x[0] - beta)};
}

/* Scales x into v, and gives the inner product of v with each column of `others` in the same pass.
 */
INLINE void finish_and_project(scalar *x, scalar factor, view others, scalar *products, int cols) {
  /* Short runs keep the error of a sum over a million rows small. */
  enum { RUN = 512 * LANES };
  UNROLL
  for (int c = 0; c < cols; c++) products[c] = 0;
  for (offset first = 0; first < others.rows; first += RUN) {
    inner_product sums[PANEL_BASE] = {0};
    const scalar *columns = (scalar *)others.data + first;
    FOR_VECTORS(i, count, smaller(RUN, others.rows - first), {
      vector v = scaled(load_some(x + first + i, count), factor);
      UNROLL
      for (int c = 0; c < cols; c++) {
        inner_add(&sums[c], v, load_some(columns + c * others.across + i, count));
      }
      store_some(x + first + i, v, count);
    });
    UNROLL
    for (int c = 0; c < cols; c++) products[c] += inner_total(&sums[c]);
  }
}

INLINE void subtract_multiples(view C, const scalar *v, const scalar *multiples, int cols) {
  scalar negated[PANEL_BASE];
  UNROLL
  for (int c = 0; c < cols; c++) negated[c] = -multiples[c];
  FOR_VECTORS(i, count, C.rows, {
    vector source = load_some(v + i, count), updated[PANEL_BASE];
    UNROLL
    for (int c = 0; c < cols; c++) {
      updated[c] =
          add_scaled(source, negated[c], load_some((scalar *)C.data + c * C.across + i, count));
    }
    UNROLL
    for (int c = 0; c < cols; c++) {
      store_some((scalar *)C.data + c * C.across + i, updated[c], count);
    }
  });
}

static void factor_by_columns(factorization f) {
  const view A = f.A;
  for (offset j = 0; j < A.cols; j++) {
    scalar *x = at(A, j, j), products[PANEL_BASE];
    reflector H = make_reflector(x, A.rows - j);
    real sign = H.beta < 0 ? -1 : 1;
    *at(f.signs, j, 0) = sign;
    *at(f.R, j, j) = fabs(H.beta);
    *x = 1;

    /* vᴴa for every column a: those to the left give T, those to the right the update. */
    view below = corner(A, j + 1, 0);
    WITH_CONSTANT(A.cols, PANEL_BASE, finish_and_project, x + 1, H.factor, below, products)
    for (offset c = j + 1; c < A.cols; c++) {
      products[c] = times(conjugate(H.tau), products[c] + *at(A, j, c));
      *at(f.R, j, c) = (*at(A, j, c) - products[c]) * sign;
      *at(A, j, c) = 0;
    }
    WITH_CONSTANT(A.cols - j - 1, PANEL_BASE - 1, subtract_multiples, corner(below, 0, j + 1),
                  x + 1, products + j + 1)

    /* Column j of T is −τ·T·Vᴴv above the diagonal. */
    for (offset i = 0; i < j; i++) products[i] = conjugate(products[i] + *at(A, j, i));
    for (offset i = 0; i < j; i++) {
      scalar sum = 0;
      for (offset k = i; k < j; k++) sum += times(*at(f.T, i, k), products[k]);
      *at(f.T, i, j) = -times(H.tau, sum);
    }
    *at(f.T, j, j) = H.tau;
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

/* Factors all columns of f.A. Expects zeros in T, and writes only the upper triangles of T and R.
 */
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
