/*
 * The SVD of a real bidiagonal matrix by implicit QR steps: Golub and Kahan's with a shift, and
 * Demmel and Kahan's (1990) without one wherever a shift would swamp the small values.
 */
#pragma once

#include "entrywise.h"
#include "givens.h"

/* An entry of the superdiagonal this far below its neighbours is dropped. */
static const double NEGLIGIBLE = 2 * DBL_EPSILON;
/* With a moderate largest entry, nothing below this can be told from underflow. */
static const double UNDERFLOWING = 0x1p-1000;
/* Two or three steps a value are usual. */
enum { MOST_QR_STEPS = 60 };

/* Rows and columns of B that no zero in e splits, and the columns of U and V that follow them. */
typedef struct {
  view d, e, U, V;
} band;

INLINE double *element(view x, offset i) { return at(x, i, 0); }

/* The rotation that turns (x, y) into (*length, 0). Columns i and k of `vectors` follow it. */
INLINE rotation rotate_pair(double x, double y, double *length, view vectors, offset i, offset k) {
  /* Each rotation waits on the last, so the usual case is kept short and inline. */
  const double sum = x * x + y * y, r = sqrt(sum);
  rotation G = {x / r, y / r};
  *length = r;
  if (!is_safe_square(sum)) {
    double pair[] = {x, y};
    G = make_rotation(pair, pair + 1), *length = pair[0];
  }
  if (vectors.data) rotate_rows(transposed(vectors), i, k, G, 0);
  return G;
}

/* The smaller singular value of [f g; 0 h]. */
static double smaller_singular_value(double f, double g, double h) {
  const double size = fmax(fmax(fabs(f), fabs(h)), fabs(g));
  const double a = fabs(f) / size, b = fabs(h) / size, c = square(g / size);
  return 2 * a / (sqrt(square(a + b) + c) + sqrt(square(a - b) + c)) * fabs(h);
}

/* Chases the bulge that the shift makes down the band. */
static void shifted_step(band B, double shift) {
  const offset last = B.e.rows;
  const double start = *element(B.d, 0);
  double f = (fabs(start) - shift) * (copysign(1, start) + shift / start), g = *element(B.e, 0);
  for (offset i = 0; i < last; i++) {
    double *d = element(B.d, i), *next = element(B.d, i + 1), *e = element(B.e, i), length;
    const rotation right = rotate_pair(f, g, &length, B.V, i, i + 1);
    if (i > 0) *element(B.e, i - 1) = length;
    const double above = right.c * *e - right.s * *d, below = right.c * *next;
    const rotation left =
        rotate_pair(right.c * *d + right.s * *e, right.s * *next, d, B.U, i, i + 1);
    f = left.c * above + left.s * below;
    *next = left.c * below - left.s * above;
    if (i + 1 < last) {
      g = left.s * *element(B.e, i + 1);
      *element(B.e, i + 1) *= left.c;
    }
  }
  *element(B.e, last - 1) = f;
}

/* The step with no shift has no subtraction either, so it keeps every entry's relative accuracy. */
static void unshifted_step(band B) {
  const offset last = B.e.rows;
  rotation left = {1, 0}, right = {1, 0};
  for (offset i = 0; i < last; i++) {
    double *d = element(B.d, i), length;
    right = rotate_pair(*d * right.c, *element(B.e, i), &length, B.V, i, i + 1);
    if (i > 0) *element(B.e, i - 1) = left.s * length;
    left = rotate_pair(left.c * length, *element(B.d, i + 1) * right.s, d, B.U, i, i + 1);
  }
  const double h = *element(B.d, last) * right.c;
  *element(B.d, last) = h * left.c;
  *element(B.e, last - 1) = h * left.s;
}

/* One step, unless the band can be split instead. */
static void qr_step(band B) {
  const offset last = B.e.rows;
  const double end = *element(B.d, last);
  /* μ follows the smallest singular value of the leading rows, to within √n. */
  double mu = fabs(*element(B.d, 0)), smallest = mu, largest = mu;
  for (offset i = 0; i < last; i++) {
    const double size = fabs(*element(B.e, i)), next = fabs(*element(B.d, i + 1));
    if (size <= NEGLIGIBLE * mu || size <= UNDERFLOWING ||
        (i == last - 1 && size <= NEGLIGIBLE * next)) {
      *element(B.e, i) = 0;
      return;
    }
    mu = next * (mu / (mu + size));
    if (mu < smallest) smallest = mu;
    if (size > largest) largest = size;
    if (next > largest) largest = next;
  }
  if (100 * B.d.rows * smallest <= largest) {
    unshifted_step(B);
  } else {
    shifted_step(B, smaller_singular_value(*element(B.d, last - 1), *element(B.e, last - 1), end));
  }
}

static band part_of_band(band B, offset first, offset last) {
  const offset count = last - first + 1;
  return (band){row_range(B.d, first, count), row_range(B.e, first, count - 1),
                column_range(B.U, first, count), column_range(B.V, first, count)};
}

/* The transpose read backwards, which is upper bidiagonal again and exchanges left and right. */
static band mirrored_band(band B) {
  view d = reversed_columns(transposed(B.d)), e = reversed_columns(transposed(B.e));
  return (band){transposed(d), transposed(e), B.V.data ? reversed_columns(B.V) : ABSENT,
                B.U.data ? reversed_columns(B.U) : ABSENT};
}

/* Rotates the last column of an n×(n + 1) matrix against each of the others, until it is zero. */
static void clear_last_column(band B) {
  const offset n = B.d.rows;
  double bulge = *element(B.e, n - 1);
  for (offset i = n - 1; i >= 0; i--) {
    const rotation G = rotate_pair(*element(B.d, i), bulge, element(B.d, i), B.V, i, n);
    if (i == 0) break;
    bulge = -G.s * *element(B.e, i - 1);
    *element(B.e, i - 1) *= G.c;
  }
}

static void exchange_columns(view A, offset j, offset k) {
  for (offset i = 0; A.data && i < A.rows; i++) {
    const double kept = *at(A, i, j);
    *at(A, i, j) = *at(A, i, k), *at(A, i, k) = kept;
  }
}

/* Makes the values non-negative and falling. */
static void sort_values(band B) {
  for (offset j = 0; j < B.d.rows; j++) {
    offset best = j;
    for (offset k = j + 1; k < B.d.rows; k++) {
      if (fabs(*element(B.d, k)) > fabs(*element(B.d, best))) best = k;
    }
    exchange_columns(transposed(B.d), j, best);
    exchange_columns(B.U, j, best);
    exchange_columns(B.V, j, best);
    view u = column_range(B.U, j, 1);
    if (B.U.data && *element(B.d, j) < 0) add_serial(u, u, -1, 0);
    *element(B.d, j) = fabs(*element(B.d, j));
  }
}

static offset diagonalize(view d, view e, view U, view V) {
  const band B = {d, e, U, V};
  const offset n = d.rows;
  if (U.data) fill(U, 0, 1);
  if (V.data) fill(V, 0, 1);
  if (n > 0 && e.rows == n) clear_last_column(B);

  bool is_upward = false;
  for (offset last = n - 1, previous_first = n, budget = MOST_QR_STEPS * n; last > 0;) {
    offset first = last;
    while (first > 0 && *element(e, first - 1) != 0) first--;
    if (first == last) {
      last--;
      continue;
    }
    if (budget-- == 0) return false;
    /* Steps run from the large end of a band to the small, and keep their way until it is done. */
    if (last < previous_first) is_upward = fabs(*element(d, first)) < fabs(*element(d, last));
    previous_first = first;
    const band unreduced = part_of_band(B, first, last);
    qr_step(is_upward ? mirrored_band(unreduced) : unreduced);
  }
  sort_values(B);
  return true;
}
