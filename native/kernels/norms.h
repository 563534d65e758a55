/* Measuring columns. Squares are summed as they are, and again with scaling only if that was
 * unsafe. */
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

INLINE vector_bits absolute_bits(vector v) { return (vector_bits)v & ~(vector_bits)splat(-0.0f); }

INLINE double larger_or_nan(double a, double b) { return a > b || a != a ? a : b; }

/* The largest |xᵢ|, squared if complex. As integers, magnitudes keep their order and NaN is
 * largest. */
static double largest_size(const scalar *x, offset length, real factor) {
  vector_bits largest = {0};
  FOR_VECTORS(i, count, length, {
    vector v = load_some(x + i, count) * factor;
    vector_bits size = absolute_bits(PARTS == 1 ? v : fused(v, v, times_i(v) * times_i(v)));
    vector_bits exceeds = size > largest;
    largest = (size & exceeds) | (largest & ~exceeds);
  });
  real_bits top = 0;
  for (int lane = 0; lane < REAL_LANES; lane++) top = largest[lane] > top ? largest[lane] : top;
  real result;
  memcpy(&result, &top, sizeof result);
  return result;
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
    FOR_VECTORS(i, count, length, { sum += (vector)absolute_bits(load_some(x + i, count)); });
  }
  return sum_lanes(sum);
}

static double extend_measure(double sofar, const scalar *x, offset length, norm_kind kind,
                             real factor) {
  if (kind == NORM_ONE) return sofar + sum_of_magnitudes(x, length);
  if (kind == NORM_TWO) return sofar + sum_of_squares(x, length, factor);
  return larger_or_nan(sofar, largest_size(x, length, factor));
}

enum { NORM_GROUP = 16 };

/* For up to NORM_GROUP columns times `factor`: the sum of magnitudes or of squares, or the largest.
 */
static void measure(double *results, view A, norm_kind kind, real factor) {
  enum { BAND = 128 };
  scalar buffer[BAND * NORM_GROUP];
  for (offset j = 0; j < A.cols; j++) results[j] = 0;
  offset height = has_contiguous_columns(A) ? A.rows : BAND;
  for (offset i = 0; i < A.rows; i += height) {
    view band = row_range(A, i, height);
    if (!has_contiguous_columns(A)) {
      copy_serial(packed(buffer, band.rows, band.cols), band);
      band = packed(buffer, band.rows, band.cols);
    }
    for (offset j = 0; j < A.cols; j++) {
      results[j] = extend_measure(results[j], at(band, 0, j), band.rows, kind, factor);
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
  norms_job job = {norms, A, kind, has_contiguous_columns(A) && A.rows > 4096 ? 1 : NORM_GROUP};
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
