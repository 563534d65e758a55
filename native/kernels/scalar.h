/* The entry type, `scalar`, made of PARTS numbers of type `real`. */
#pragma once

#define INLINE static inline __attribute__((always_inline))

#ifdef SCALAR_FLOAT32
typedef float real;
typedef int32_t real_bits;
#define REAL_BYTES 4
#define REAL_MIN FLT_MIN
#define REAL_MAX FLT_MAX
#define REAL_EPSILON FLT_EPSILON
/* A power of two that brings numbers too small or too large to square into range. */
#define RESCUE 0x1p96f
#else
typedef double real;
typedef int64_t real_bits;
#define REAL_BYTES 8
#define REAL_MIN DBL_MIN
#define REAL_MAX DBL_MAX
#define REAL_EPSILON DBL_EPSILON
#define RESCUE 0x1p600
#endif

#ifdef SCALAR_COMPLEX128
typedef double _Complex scalar;
#define PARTS 2
#define DTYPE COMPLEX128
INLINE real real_part(scalar x) { return __real__ x; }
INLINE real imaginary_part(scalar x) { return __imag__ x; }
INLINE scalar from_parts(real re, real im) { return __builtin_complex(re, im); }
#else
typedef real scalar;
#define PARTS 1
#define DTYPE (REAL_BYTES == 4 ? FLOAT32 : FLOAT64)
INLINE real real_part(scalar x) { return x; }
INLINE real imaginary_part(scalar x) { return (void)x, 0; }
INLINE scalar from_parts(real re, real im) { return (void)im, re; }
#endif

/* Real flops in one multiply-add of scalars. */
#define FLOPS (2.0 * PARTS * PARTS)

INLINE scalar conjugate(scalar x) { return from_parts(real_part(x), -imaginary_part(x)); }

/* The plain formula: C's own complex product calls a library to sort out infinities. */
INLINE scalar times(scalar x, scalar y) {
  if (PARTS == 1) return x * y;
  real a = real_part(x), b = imaginary_part(x), c = real_part(y), d = imaginary_part(y);
  return from_parts(a * c - b * d, a * d + b * c);
}

INLINE scalar quotient(scalar x, scalar y) {
  return imaginary_part(y) == 0 ? x / real_part(y) : x / y;
}

INLINE double square(scalar x) {
  double re = real_part(x), im = imaginary_part(x);
  return PARTS == 1 ? re * re : re * re + im * im;
}

/* Whether a sum of squares neither overflowed nor lost digits to underflow. */
INLINE bool is_safe_square(double sum) { return sum >= REAL_MIN / REAL_EPSILON && sum <= REAL_MAX; }

/* What to scale numbers by when the sum of their squares is not safe. */
INLINE real rescue_factor(double sum) { return sum < 1 ? RESCUE : 1 / RESCUE; }

INLINE double magnitude(scalar x) {
  if (PARTS == 1) return fabs(real_part(x));
  double sum = square(x);
  if (is_safe_square(sum)) return sqrt(sum);
  return sqrt(square(x * rescue_factor(sum))) / rescue_factor(sum);
}

INLINE offset smaller(offset a, offset b) { return a < b ? a : b; }
INLINE offset larger(offset a, offset b) { return a > b ? a : b; }
INLINE offset clamp(offset x, offset least, offset most) { return larger(least, smaller(x, most)); }
INLINE offset divide_up(offset a, offset b) { return (a + b - 1) / b; }
INLINE offset round_up(offset a, offset b) { return divide_up(a, b) * b; }
