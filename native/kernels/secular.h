/*
 * The SVD of M = diag(d) + e₀zᵀ, where d₀ = 0: the join of divide and conquer (Gu and Eisenstat
 * 1995). Its singular values are the roots σ of 1 + Σ zᵢ²/(dᵢ² − σ²), one just above each pole dᵢ.
 *
 * A root is kept as its nearest pole o and μ = σ² − o², so that every dᵢ² − σ² has all its digits.
 * The vectors are made from the z for which the computed roots are exact, and so are orthogonal.
 */
#pragma once

#include "entrywise.h"
#include "norms.h"

/* Four or five are usual. A weight near u² can halve μ at each step, some sixty times over. */
enum { MOST_SECULAR_STEPS = 200 };

/* Arrays of `padded` entries, a whole number of vectors. Padding is a far pole with no weight. */
typedef struct {
  offset count, padded;
  double *poles, *z, *origins, *shifts;
  view U, V;
} secular_equation;

/* a² − b², with a small relative error. */
#define SQUARES_APART(a, b) (((a) - (b)) * ((a) + (b)))

/* Σ zᵢ²/(δᵢ − x) and its derivative, each in two parts: from the poles below x, and those above. */
typedef struct {
  double below, above, slope_below, slope_above;
} secular_sums;

/* Here δᵢ = direction·(dᵢ² − origin²). */
static secular_sums sum_poles(const secular_equation *f, double origin, double direction,
                              double x) {
  const vector zero = {0};
  vector sums[4] = {0};
  for (offset i = 0; i < f->padded; i += LANES) {
    const vector z = load(f->z + i),
                 distance = SQUARES_APART(load(f->poles + i), origin) * direction - x;
    const vector ratio = z / distance;
    const vector below = where(distance < zero, ratio, zero), above = ratio - below;
    sums[0] = fused(below, z, sums[0]), sums[1] = fused(above, z, sums[1]);
    sums[2] = fused(below, below, sums[2]), sums[3] = fused(above, above, sums[3]);
  }
  double totals[4];
  sum_each(totals, sums, 4);
  return (secular_sums){totals[0], totals[1], totals[2], totals[3]};
}

/*
 * The zero in (0, gap) of c − s/t + S/(gap − t), which has this value at t = x and the slopes of
 * both parts of the sum: the "middle way" of Li (1993).
 */
static double interpolated_root(double value, secular_sums sums, double x, double gap) {
  const double rest = gap - x, s = sums.slope_below * x * x, S = sums.slope_above * rest * rest;
  const double c = value + sums.slope_below * x - sums.slope_above * rest;
  const double a = c * gap + s + S, root = sqrt(square(c * gap - s + S) + 4 * s * S);
  return a > 0 ? 2 * s * gap / (a + root) : (a - root) / (2 * c);
}

/* The least pole above this one, or infinity. */
static double next_pole(const secular_equation *f, double pole) {
  vector nearest = splat(INFINITY);
  for (offset i = 0; i < f->padded; i += LANES) {
    const vector d = load(f->poles + i);
    nearest = where((d > pole) & (d < nearest) & (load(f->z + i) != 0), d, nearest);
  }
  double least = INFINITY;
  for (int lane = 0; lane < LANES; lane++) least = nearest[lane] < least ? nearest[lane] : least;
  return least;
}

/* Solves for x = |μ|. From an upper pole the equation is mirrored, so that x always rises from 0.
 */
static void find_root(const secular_equation *f, offset j) {
  double origin = f->poles[j], direction = 1;
  const double next = next_pole(f, origin);
  /* The last root has μ ≤ ‖z‖². */
  const double gap =
      next < INFINITY ? SQUARES_APART(next, origin) : 2 * sum_of_squares(f->z, f->count, 1);
  double low = 0, high = gap / 2, x = high;
  secular_sums sums = sum_poles(f, origin, direction, x);
  if (1 + sums.below + sums.above < 0 && next < INFINITY) {
    origin = next, direction = -1;
    sums = (secular_sums){-sums.above, -sums.below, sums.slope_above, sums.slope_below};
  }
  for (int step = 0; step < MOST_SECULAR_STEPS; step++) {
    const double value = direction + sums.below + sums.above;
    if (fabs(value) <= DBL_EPSILON * (1 - sums.below + sums.above)) break;
    *(value < 0 ? &low : &high) = x;
    const double guess = interpolated_root(value, sums, x, gap);
    /* No pole is nearer than x, so a step of h·x leaves an error of about 2h²·x. */
    if (fabs(guess - x) <= 0x1p-28 * x) {
      x = guess;
      break;
    }
    if (high - low <= DBL_EPSILON * high) break;
    x = guess > low && guess < high ? guess : (low + high) / 2;
    sums = sum_poles(f, origin, direction, x);
  }
  f->origins[j] = origin, f->shifts[j] = direction * x;
}

static void roots_task(const void *context, offset index) {
  const secular_equation *f = context;
  const offset end = smaller(f->count, (index + 1) * ROOTS_PER_TASK);
  for (offset j = index * ROOTS_PER_TASK; j < end; j++) find_root(f, j);
}

/* d² − σⱼ². */
INLINE vector from_root(const secular_equation *f, vector d, offset j) {
  return SQUARES_APART(d, f->origins[j]) - f->shifts[j];
}

/* Löwner's formula, for one vector of weights: zᵢ² = ∏ⱼ(σⱼ² − dᵢ²) / ∏ⱼ≠ᵢ(dⱼ² − dᵢ²). */
static void weights_task(const void *context, offset index) {
  const secular_equation *f = context;
  const offset first = index * LANES;
  const vector d = load(f->poles + first);
  vector product = splat(1);
  for (offset j = 0; j < f->count; j++) {
    product *=
        from_root(f, d, j) / where(d == f->poles[j], splat(1), SQUARES_APART(d, f->poles[j]));
  }
  for (offset i = first; i < smaller(f->count, first + LANES); i++) {
    f->z[i] = copysign(sqrt(fabs(product[i - first])), f->z[i]);
  }
}

static void normalize_column(view A, offset j) {
  view x = column_range(A, j, 1);
  add_serial(x, x, 1 / sqrt(sum_of_squares(x.data, x.rows, 1)), 0);
}

/* vᵢ = zᵢ/(dᵢ² − σ²), and u = Mv has dᵢvᵢ but for −1 in the row of z. */
static void vectors_task(const void *context, offset index) {
  const secular_equation *f = context;
  const offset end = smaller(f->count, (index + 1) * ROOTS_PER_TASK);
  for (offset j = index * ROOTS_PER_TASK; j < end; j++) {
    FOR_VECTORS(i, count, f->count, {
      const vector d = load(f->poles + i), v = load(f->z + i) / from_root(f, d, j);
      store_some(at(f->V, i, j), v, count);
      if (f->U.data) store_some(at(f->U, i, j), where(d == 0, splat(-1), d * v), count);
    });
    normalize_column(f->V, j);
    if (f->U.data) normalize_column(f->U, j);
  }
}

static void solve_secular(view roots, view U, view V, view poles, view z) {
  const offset k = poles.rows, padded = round_up(k, LANES), tasks = divide_up(k, ROOTS_PER_TASK);
  if (k == 0) return;
  view work = temporary(padded, 4), left = U.data ? stage(U) : ABSENT, right = stage(V);
  if (!call_has_stopped()) {
    secular_equation f = {
        k, padded, at(work, 0, 0), at(work, 0, 1), at(work, 0, 2), at(work, 0, 3), left, right};
    for (offset i = 0; i < padded; i++) {
      f.poles[i] = i < k ? *at(poles, i, 0) : 0x1p100;
      f.z[i] = i < k ? *at(z, i, 0) : 0;
    }
    const double pass = FLOPS_PER_DIVISION * k * (double)k;
    parallel_for(tasks, 8 * pass, roots_task, &f);
    parallel_for(padded / LANES, pass, weights_task, &f);
    parallel_for(tasks, pass + traffic(U) + traffic(V), vectors_task, &f);
    for (offset j = 0; j < k && !call_has_stopped(); j++) {
      *at(roots, j, 0) = sqrt(square(f.origins[j]) + f.shifts[j]);
    }
  }
  unstage(left, U, true);
  unstage(right, V, true);
  discard(work);
}
