/* M = RᴴΩR by halving, where Ω is the identity or, given `signs`, has ±1 on its diagonal. */
#pragma once

#include "triangular.h"

static offset cholesky_by_scalars(view M, view signs) {
  for (offset k = 0; k < M.rows; k++) {
    real pivot = real_part(*at(M, k, k));
    real sign = signs.data && pivot < 0 ? -1 : 1;
    if (!(sign * pivot > 0 && sign * pivot <= REAL_MAX)) return k;
    if (signs.data) *at(signs, k, 0) = sign;
    real root = sqrt(sign * pivot);
    *at(M, k, k) = root;

    scalar row[CHOLESKY_BASE];
    for (offset j = k + 1; j < M.cols; j++) {
      scalar r = *at(M, k, j) /= sign * root;
      row[j] = conjugate(r) * sign;
      for (offset i = k + 1; i <= j; i++) *at(M, i, j) -= times(row[i], r);
    }
  }
  return M.rows;
}

static offset cholesky_recursively(view M, view signs) {
  offset n = M.rows;
  if (n <= CHOLESKY_BASE) return cholesky_by_scalars(M, signs);
  offset half = round_up(n / 2, n > 64 ? 32 : 8);
  view R11 = block(M, 0, 0, half, half), R12 = block(M, 0, half, half, n - half);
  offset done = cholesky_recursively(R11, signs);
  if (done < half) return done;

  /* R₁₁⁻ᴴM₁₂ is ΩR₁₂, and the Schur complement needs both that and R₁₂. */
  solve_triangular(R12, adjoint(R11), false);
  view weighted = signs.data ? temporary(half, n - half) : R12;
  if (!weighted.data) return done;
  if (signs.data) {
    copy(weighted, R12);
    scale(R12, R12, (view){signs.data, half, n - half, signs.down, 0, false}, false);
  }
  multiply_upper(corner(M, half, half), adjoint(R12), weighted, -1, 1);
  if (signs.data) discard(weighted);
  return half +
         cholesky_recursively(corner(M, half, half), signs.data ? corner(signs, half, 0) : signs);
}

static offset cholesky(view M, view signs) {
  view staged = stage(M);
  if (!staged.data) return 0;
  offset done = cholesky_recursively(staged, signs);
  clear_below_diagonal(staged);
  unstage(staged, M, true);
  return done;
}
