/* Measuring columns. Squares are summed as they are, and again with scaling if that was unsafe. */
#pragma once

#include "copy.h"

/* Σ|factor·xᵢ|². Short runs, totalled in double, keep the error small however long x is. */
INLINE double sum_of_squares(const scalar *x, offset length, real factor) {
  enum { CHAINS = 4, RUN = 64 * CHAINS * LANES };
  double total = 0;
  for (; length > 0; x += smaller(RUN, length), length -= RUN) {
    offset run = smaller(RUN, length), whole = run - run % (CHAINS * LANES);
    vector sums[CHAINS] = {0};
    for (offset i = 0; i < whole; i += CHAINS * LANES) {
      UNROLL
      for (int c = 0; c < CHAINS; c++) {
        vector v = load(x + i + c * LANES) * factor;
        sums[c] = fused(v, v, sums[c]);
      }
    }
    FOR_VECTORS(i, count, run - whole, {
      vector v = load_some(x + whole + i, count) * factor;
      sums[0] = fused(v, v, sums[0]);
    });
    total += sum_lanes((sums[0] + sums[1]) + (sums[2] + sums[3]));
  }
  return total;
}

INLINE vector absolute(vector v) { return (vector)((vector_bits)v & ~(vector_bits)splat(-0.0f)); }

INLINE double larger_or_nan(double a, double b) { return a > b || a != a ? a : b; }

/* As integers, magnitudes keep their order and NaN is the largest. */
INLINE vector larger_sizes(vector a, vector b) {
  return where((vector_bits)a > (vector_bits)b, a, b);
}

/* The largest |xᵢ|, squared if complex. */
static double largest_size(const scalar *x, offset length, real factor) {
  vector largest = {0};
  FOR_VECTORS(i, count, length, {
    vector v = load_some(x + i, count) * factor;
    largest =
        larger_sizes(largest, absolute(PARTS == 1 ? v : fused(v, v, times_i(v) * times_i(v))));
  });
  if (REAL_LANES > 8) largest = larger_sizes(largest, SHUFFLE(largest, largest, APART_8));
  if (REAL_LANES > 4) largest = larger_sizes(largest, SHUFFLE(largest, largest, APART_4));
  if (REAL_LANES > 2) largest = larger_sizes(largest, SHUFFLE(largest, largest, APART_2));
  return larger_sizes(largest, SHUFFLE(largest, largest, OTHER_PART))[0];
}

static double sum_of_magnitudes(const scalar *x, offset length) {
  enum { RUN = 64 * LANES };
  if (length > RUN) {
    offset half = round_up(length / 2, LANES);
    return sum_of_magnitudes(x, half) + sum_of_magnitudes(x + half, length - half);
  }
  vector sum = {0};
  if (PARTS == 2) {
    for (offset i = 0; i < length; i++) sum[i % REAL_LANES] += magnitude(x[i]);
  } else {
    FOR_VECTORS(i, count, length, { sum += absolute(load_some(x + i, count)); });
  }
  return sum_lanes(sum);
}

static double measure_run(const scalar *x, offset length, norm_kind kind, real factor) {
  if (kind == NORM_ONE) return sum_of_magnitudes(x, length);
  return kind == NORM_TWO ? sum_of_squares(x, length, factor) : largest_size(x, length, factor);
}

enum { NORM_GROUP = 128, NORM_BAND = 32 };

/* Measures real columns that lie in a few contiguous rows, with vectors across them. */
INLINE void measure_across(double *results, view A, norm_kind kind, real factor) {
  FOR_VECTORS(j, count, A.cols, {
    vector sofar = {0};
    for (offset i = 0; i < A.rows; i++) {
      vector size = absolute(load_some((scalar *)A.data + i * A.down + j, count) * factor);
      sofar = kind == NORM_MAX ? larger_sizes(sofar, size)
                               : sofar + (kind == NORM_TWO ? size * size : size);
    }
    for (offset lane = 0; lane < count; lane++) results[j + lane] = sofar[lane];
  });
}

/* For up to NORM_GROUP columns times `factor`: the sum of sizes or of squares, or the largest. */
static void measure(double *results, view A, norm_kind kind, real factor) {
  if (has_contiguous_columns(A) && !prefers_rows(A)) {
    for (offset j = 0; j < A.cols; j++) results[j] = measure_run(at(A, 0, j), A.rows, kind, factor);
  } else if (A.rows > NORM_BAND) {
    double rest[NORM_GROUP];
    offset half = round_up(A.rows / 2, NORM_BAND);
    measure(results, row_range(A, 0, half), kind, factor);
    measure(rest, corner(A, half, 0), kind, factor);
    for (offset j = 0; j < A.cols; j++) {
      results[j] = kind == NORM_MAX ? larger_or_nan(results[j], rest[j]) : results[j] + rest[j];
    }
  } else if (PARTS == 1 && A.across == 1) {
    measure_across(results, A, kind, factor);
  } else {
    for (offset j = 0; j < A.cols; j++) {
      scalar run[NORM_BAND];
      for (offset i = 0; i < A.rows; i++) run[i] = *at(A, i, j);
      results[j] = measure_run(run, A.rows, kind, factor);
    }
  }
}

typedef struct {
  view norms, A;
  norm_kind kind;
  offset group;
} norms_job;

static void norms_task(const void *context, offset index) {
  const norms_job *job = context;
  view A = column_range(job->A, index * job->group, job->group);
  bool is_squared = job->kind == NORM_TWO || (job->kind == NORM_MAX && PARTS == 2);
  double results[NORM_GROUP];
  measure(results, A, job->kind, 1);
  for (offset j = 0; j < A.cols; j++) {
    double result = results[j];
    if (is_squared) {
      real factor = is_safe_square(result) ? 1 : rescue_factor(result);
      if (factor != 1) measure(&result, column_range(A, j, 1), job->kind, factor);
      result = sqrt(result) / factor;
    }
    ((double *)job->norms.data)[(index * job->group + j) * job->norms.down] = result;
  }
}

static void column_norms(view norms, view A, norm_kind kind) {
  norms_job job = {norms, A, kind,
                   has_contiguous_columns(A) ? clamp(16384 / larger(A.rows, 1), 1, NORM_GROUP)
                                             : NORM_GROUP};
  parallel_for(divide_up(A.cols, job.group), traffic(A), norms_task, &job);
}

static offset lower_bandwidth(view A) {
  offset width = 0;
  if (prefers_rows(A)) {
    for (offset i = A.rows - 1; i > width; i--) {
      for (offset j = 0; j < A.cols && i - j > width; j++) {
        if (*at(A, i, j) != 0) width = i - j;
      }
    }
    return width;
  }
  for (offset j = 0; j < A.cols; j++) {
    for (offset i = A.rows - 1; i - j > width; i--) {
      if (*at(A, i, j) != 0) width = i - j;
    }
  }
  return width;
}
