/*
 * All that differs between instruction sets. A `vector` holds LANES scalars; complex ones are
 * interleaved. Nothing here needs alignment, so no result depends on it.
 */
#pragma once

#include "scalar.h"

#ifdef SCALAR_FLOAT32
#define BY_TYPE(single, full) single
#else
#define BY_TYPE(single, full) full
#endif

/* A register tile is TILE_VECTORS vectors by TILE_REALS real columns, with room left for operands.
 */
#if defined(SIMD_AVX512)
#define VECTOR_BYTES 64
#define TILE_VECTORS 4
#define TILE_REALS 6
#define FUSED BY_TYPE(_mm512_fmadd_ps, _mm512_fmadd_pd)
#elif defined(SIMD_AVX2)
#define VECTOR_BYTES 32
#define TILE_VECTORS 2
#define TILE_REALS 6
#define FUSED BY_TYPE(_mm256_fmadd_ps, _mm256_fmadd_pd)
#elif defined(SIMD_NEON)
#define VECTOR_BYTES 16
#define TILE_VECTORS 4
#define TILE_REALS 6
#define FUSED(a, b, c) BY_TYPE(vfmaq_f32, vfmaq_f64)(c, a, b)
#else
#define VECTOR_BYTES 16
#define TILE_VECTORS 2
#define TILE_REALS 4
#endif

#define REAL_LANES (VECTOR_BYTES / REAL_BYTES)
enum {
  LANES = REAL_LANES / PARTS,
  TILE_ROWS = TILE_VECTORS * LANES,
  TILE_COLS = TILE_REALS / PARTS,
  LINE_ENTRIES = LINE / sizeof(scalar),
};

typedef real vector __attribute__((vector_size(VECTOR_BYTES)));
typedef real_bits vector_bits __attribute__((vector_size(VECTOR_BYTES)));
typedef real unaligned __attribute__((vector_size(VECTOR_BYTES), aligned(REAL_BYTES), may_alias));

/* Loops over a tile have constant bounds, and must unroll for the tile to stay in registers. */
#define UNROLL PRAGMA(GCC unroll 16)

#define LANES_2(f) f(0), f(1)
#define LANES_4(f) LANES_2(f), f(2), f(3)
#define LANES_8(f) LANES_4(f), f(4), f(5), f(6), f(7)
#define LANES_16(f) LANES_8(f), f(8), f(9), f(10), f(11), f(12), f(13), f(14), f(15)
#if REAL_LANES == 2
#define EACH_LANE LANES_2
#elif REAL_LANES == 4
#define EACH_LANE LANES_4
#elif REAL_LANES == 8
#define EACH_LANE LANES_8
#else
#define EACH_LANE LANES_16
#endif

#define LANE_NUMBER(lane) lane

/* Lane l of the result is lane source(l) of a followed by b. */
#ifdef __clang__
#define SHUFFLE(a, b, source) __builtin_shufflevector(a, b, EACH_LANE(source))
#else
#define SHUFFLE(a, b, source) __builtin_shuffle(a, b, (vector_bits){EACH_LANE(source)})
#endif

INLINE vector splat(real x) {
#define SAME(lane) x
  return (vector){EACH_LANE(SAME)};
}

/* ab + c, lane by lane. */
INLINE vector fused(vector a, vector b, vector c) {
#ifdef FUSED
  return FUSED(a, b, c);
#else
  return a * b + c;
#endif
}

INLINE vector load(const scalar *from) { return *(const unaligned *)from; }
INLINE void store(scalar *to, vector v) { *(unaligned *)to = v; }

/* The first `count` ≤ LANES scalars, then zeros. Memory past them is not touched. */
#if defined(SIMD_AVX512)
INLINE unsigned first_lanes(offset count) { return (1u << count * PARTS) - 1; }
INLINE vector load_first(const scalar *from, offset count) {
  return BY_TYPE(_mm512_maskz_loadu_ps, _mm512_maskz_loadu_pd)(first_lanes(count), from);
}
INLINE void store_first(scalar *to, vector v, offset count) {
  BY_TYPE(_mm512_mask_storeu_ps, _mm512_mask_storeu_pd)(to, first_lanes(count), v);
}
#elif defined(SIMD_AVX2)
INLINE __m256i first_lanes(offset count) {
  return (__m256i)((vector_bits){EACH_LANE(LANE_NUMBER)} < (real_bits)(count * PARTS));
}
INLINE vector load_first(const scalar *from, offset count) {
  return BY_TYPE(_mm256_maskload_ps, _mm256_maskload_pd)((const real *)from, first_lanes(count));
}
INLINE void store_first(scalar *to, vector v, offset count) {
  BY_TYPE(_mm256_maskstore_ps, _mm256_maskstore_pd)((real *)to, first_lanes(count), v);
}
#else
INLINE vector load_first(const scalar *from, offset count) {
#define IF_PRESENT(lane) lane < count *PARTS ? ((const real *)from)[lane] : 0
  return (vector){EACH_LANE(IF_PRESENT)};
}
INLINE void store_first(scalar *to, vector v, offset count) {
  UNROLL
  for (int lane = 0; lane < REAL_LANES; lane++) {
    if (lane < count * PARTS) ((real *)to)[lane] = v[lane];
  }
}
#endif

/* As above, at no cost where `count` is the constant LANES. */
INLINE vector load_some(const scalar *from, offset count) {
  return __builtin_constant_p(count) && count == LANES ? load(from) : load_first(from, count);
}
INLINE void store_some(scalar *to, vector v, offset count) {
  __builtin_constant_p(count) && count == LANES ? store(to, v) : store_first(to, v, count);
}

/* Runs the body with `count` = LANES at i = 0, LANES, …, and once more for the remainder. */
#define FOR_VECTORS(i, count, length, ...)                                                         \
  do {                                                                                             \
    offset i = 0;                                                                                  \
    for (; i + LANES <= (length); i += LANES) {                                                    \
      const offset count = LANES;                                                                  \
      __VA_ARGS__                                                                                  \
    }                                                                                              \
    if (i < (length)) {                                                                            \
      const offset count = (length)-i;                                                             \
      __VA_ARGS__                                                                                  \
    }                                                                                              \
  } while (0)

/* Lane by lane, `chosen` where the comparison holds. */
INLINE vector where(vector_bits condition, vector chosen, vector otherwise) {
  return (vector)(((vector_bits)chosen & condition) | ((vector_bits)otherwise & ~condition));
}

/* v with zeros up to scalar `last`. */
INLINE vector lanes_after(vector v, offset last) {
#define SCALAR_NUMBER(lane) (lane / PARTS)
  return (vector)((vector_bits)v & ((vector_bits){EACH_LANE(SCALAR_NUMBER)} > (real_bits)last));
}

/* Zeros, except that scalar `index` is 1. */
INLINE vector unit_lane(offset index) {
  vector_bits is_chosen = (vector_bits){EACH_LANE(LANE_NUMBER)} == (real_bits)(index * PARTS);
  return (vector)((vector_bits)splat(1) & is_chosen);
}

INLINE vector conjugate_lanes(vector v) {
#define CONJUGATE_SIGN(lane) (PARTS == 2 && lane % 2 ? -1 : 1)
  return PARTS == 1 ? v : v * (vector){EACH_LANE(CONJUGATE_SIGN)};
}

/* i·v, for complex v. Code for real scalars names it only in branches that are never taken. */
INLINE vector times_i(vector v) {
#define OTHER_PART(lane) (lane ^ 1)
  vector conjugated = conjugate_lanes(v);
  return SHUFFLE(conjugated, conjugated, OTHER_PART);
}

/* v·s. */
INLINE vector scaled(vector v, scalar s) {
  vector product = v * real_part(s);
  return PARTS == 1 ? product : fused(times_i(v), splat(imaginary_part(s)), product);
}

/* v·s + sum. */
INLINE vector add_scaled(vector v, scalar s, vector sum) {
  sum = fused(v, splat(real_part(s)), sum);
  return PARTS == 1 ? sum : fused(times_i(v), splat(imaginary_part(s)), sum);
}

/* The scalars of the low (high) halves of a and b, alternately. */
#define ZIP_LOW(lane) (lane / PARTS % 2 * REAL_LANES + lane / PARTS / 2 * PARTS + lane % PARTS)
#define ZIP_HIGH(lane) (ZIP_LOW(lane) + LANES / 2 * PARTS)
INLINE vector zip_low(vector a, vector b) { return SHUFFLE(a, b, ZIP_LOW); }
INLINE vector zip_high(vector a, vector b) { return SHUFFLE(a, b, ZIP_HIGH); }

/* Transposes a square of scalars: log₂ LANES perfect shuffles. */
INLINE void transpose_square(vector v[LANES]) {
  UNROLL
  for (int width = 1; width < LANES; width *= 2) {
    vector zipped[LANES];
    UNROLL
    for (int i = 0; i < LANES; i++) {
      vector a = v[i / 2], b = v[i / 2 + LANES / 2];
      zipped[i] = i % 2 ? zip_high(a, b) : zip_low(a, b);
    }
    UNROLL
    for (int i = 0; i < LANES; i++) v[i] = zipped[i];
  }
}

/*
 * totals[i] ← the sum of the lanes of v[i], for a power of two of vectors, which are destroyed.
 * Folding two vectors into one serves both, so many cost little more than one.
 */
INLINE void sum_each(real *totals, vector *v, int count) {
#define EVEN_SOURCE(lane) (lane % 2 * REAL_LANES + lane / 2)
#define ODD_SOURCE(lane) (EVEN_SOURCE(lane) + REAL_LANES / 2)
#define APART(lane, distance) ((lane ^ distance) % REAL_LANES)
#define APART_8(lane) APART(lane, 8)
#define APART_4(lane) APART(lane, 4)
#define APART_2(lane) APART(lane, 2)
  const int group = count < REAL_LANES ? count : REAL_LANES;
  UNROLL
  for (int first = 0; first < count; first += group) {
    vector *w = v + first;
    UNROLL
    for (int level = 1; level <= 4; level++) {
      const int half = group >> level;
      UNROLL
      for (int i = 0; i < half; i++) {
        w[i] = SHUFFLE(w[i], w[i + half], EVEN_SOURCE) + SHUFFLE(w[i], w[i + half], ODD_SOURCE);
      }
    }
    vector sum = w[0];
    if (REAL_LANES > 8 && group <= 8) sum += SHUFFLE(sum, sum, APART_8);
    if (REAL_LANES > 4 && group <= 4) sum += SHUFFLE(sum, sum, APART_4);
    if (REAL_LANES > 2 && group <= 2) sum += SHUFFLE(sum, sum, APART_2);
    if (group == 1) sum += SHUFFLE(sum, sum, OTHER_PART);
    memcpy(totals + first, &sum, group * sizeof(real));
  }
}

INLINE real sum_lanes(vector v) {
  real total;
  sum_each(&total, &v, 1);
  return total;
}

/* Adds conj(a)·b to PARTS vectors: the lanes of the first sum to its real part, and so on. */
INLINE void inner_add(vector *sum, vector a, vector b) {
  UNROLL
  for (int p = 0; p < PARTS; p++) sum[p] = fused(p ? times_i(a) : a, b, sum[p]);
}

/* An address to prefetch, which need not be valid. */
INLINE const void *beyond(const scalar *base, offset entries) {
  return (const void *)((uintptr_t)base + entries * sizeof(scalar));
}

/* Starts moving a line toward the second-level cache. */
INLINE void prefetch(const scalar *base, offset entries) {
  __builtin_prefetch(beyond(base, entries), 0, 2);
}

INLINE void prefetch_to_write(const scalar *base, offset entries) {
  __builtin_prefetch(beyond(base, entries), 1);
}

/* An aligned store that goes past the caches. Other threads see it after `finish_streams`. */
#if defined(SIMD_AVX512)
INLINE void stream(scalar *to, vector v) {
  BY_TYPE(_mm512_stream_ps, _mm512_stream_pd)((real *)to, v);
}
INLINE void finish_streams(void) { _mm_sfence(); }
#elif defined(SIMD_AVX2)
INLINE void stream(scalar *to, vector v) {
  BY_TYPE(_mm256_stream_ps, _mm256_stream_pd)((real *)to, v);
}
INLINE void finish_streams(void) { _mm_sfence(); }
#else
INLINE void stream(scalar *to, vector v) { store(to, v); }
INLINE void finish_streams(void) {}
#endif

/* Stops the compiler from folding a load into each of its uses, and so repeating it. */
#if defined(SIMD_AVX512) || defined(SIMD_AVX2)
#define IN_REGISTER(value) __asm__("" : "+v"(value))
#else
#define IN_REGISTER(value) (void)(value)
#endif

/* Calls f(…, n) with the constant n that equals `value`, so that each size gets its own code. */
#define WITH_CONSTANT(value, most, f, ...)                                                         \
  do {                                                                                             \
    switch (value) {                                                                               \
      CONSTANT_CASE(1, most, f, __VA_ARGS__)                                                       \
      CONSTANT_CASE(2, most, f, __VA_ARGS__)                                                       \
      CONSTANT_CASE(3, most, f, __VA_ARGS__)                                                       \
      CONSTANT_CASE(4, most, f, __VA_ARGS__)                                                       \
      CONSTANT_CASE(5, most, f, __VA_ARGS__)                                                       \
      CONSTANT_CASE(6, most, f, __VA_ARGS__)                                                       \
      CONSTANT_CASE(7, most, f, __VA_ARGS__)                                                       \
      CONSTANT_CASE(8, most, f, __VA_ARGS__)                                                       \
    }                                                                                              \
  } while (0)
#define CONSTANT_CASE(n, most, f, ...)                                                             \
  case n:                                                                                          \
    if (n <= most) f(__VA_ARGS__, n <= most ? n : 1);                                              \
    break;
