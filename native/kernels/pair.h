/*
 * Vectors of sums in doubled precision: an unevaluated high + low built from error-free sums and
 * products (Ogita, Rump and Oishi 2005), or for float32 simply a double.
 */
#pragma once

#include "vector.h"

#ifdef SCALAR_FLOAT32

typedef double half_vector __attribute__((vector_size(VECTOR_BYTES)));
typedef union {
  double __attribute__((vector_size(2 * VECTOR_BYTES), aligned(VECTOR_BYTES))) whole;
  half_vector half[2];
} pair;

INLINE void widen(pair *wide, vector v) {
  wide->whole = __builtin_convertvector(v, __typeof__(wide->whole));
}

INLINE void pair_set(pair *sum, vector high, vector low) {
  pair rest;
  widen(sum, high), widen(&rest, low);
  UNROLL
  for (int h = 0; h < 2; h++) sum->half[h] += rest.half[h];
}

/* sum ← sum + a·b. */
INLINE void pair_add_product_of_pair(pair *sum, vector a, const pair *b) {
  pair wide;
  widen(&wide, a);
  UNROLL
  for (int h = 0; h < 2; h++) sum->half[h] += wide.half[h] * b->half[h];
}

INLINE void pair_add_product(pair *sum, vector a, real b) {
  pair wide;
  widen(&wide, a);
  UNROLL
  for (int h = 0; h < 2; h++) sum->half[h] += wide.half[h] * (double)b;
}

INLINE void pair_add(pair *sum, const pair *term) {
  UNROLL
  for (int h = 0; h < 2; h++) sum->half[h] += term->half[h];
}

/* The sum rounded, and what that leaves. */
INLINE void pair_round(pair *sum, vector *high, vector *low) {
  pair rest;
  *high = __builtin_convertvector(sum->whole, vector);
  widen(&rest, *high);
  rest.whole = sum->whole - rest.whole;
  *low = __builtin_convertvector(rest.whole, vector);
}

/* Lane 0 becomes the sum of all lanes. */
INLINE void pair_fold(pair *sum) {
  for (int lane = 1; lane < REAL_LANES; lane++) sum->whole[0] += sum->whole[lane];
}

#else

typedef struct {
  vector high, low;
} pair;

/* Knuth's two-sum: high + low is a + b exactly. */
INLINE pair two_sum(vector a, vector b) {
  vector sum = a + b, b_part = sum - a;
  return (pair){sum, (a - (sum - b_part)) + (b - b_part)};
}

INLINE pair two_product(vector a, vector b) {
  vector product = a * b;
#ifdef FUSED
  return (pair){product, fused(a, b, -product)};
#else
  /* Dekker's product. Splitting by a mask cannot overflow, as splitting by a multiplication can. */
  const real_bits leading = -((real_bits)1 << 27);
  vector a1 = (vector)((vector_bits)a & leading), a2 = a - a1;
  vector b1 = (vector)((vector_bits)b & leading), b2 = b - b1;
  return (pair){product, ((a1 * b1 - product) + a1 * b2 + a2 * b1) + a2 * b2};
#endif
}

INLINE void pair_set(pair *sum, vector high, vector low) { *sum = two_sum(high, low); }

INLINE void pair_add(pair *sum, const pair *term) {
  pair leading = two_sum(sum->high, term->high);
  *sum = (pair){leading.high, sum->low + (leading.low + term->low)};
}

INLINE void pair_add_product(pair *sum, vector a, real b) {
  pair term = two_product(a, splat(b));
  pair_add(sum, &term);
}

INLINE pair pair_times(const pair *b, vector a) {
  pair product = two_product(a, b->high);
  return (pair){product.high, fused(a, b->low, product.low)};
}

INLINE void pair_add_product_of_pair(pair *sum, vector a, const pair *b) {
  pair term = pair_times(b, a);
  pair_add(sum, &term);
}

INLINE void pair_round(pair *sum, vector *high, vector *low) {
  *sum = two_sum(sum->high, sum->low);
  *high = sum->high, *low = sum->low;
}

INLINE void pair_fold(pair *sum) {
  const pair lanes = *sum;
  for (int lane = 1; lane < REAL_LANES; lane++) {
    pair_add(sum, &(pair){splat(lanes.high[lane]), splat(lanes.low[lane])});
  }
}

#endif
