/*
 * The one kernel source. Each file in ../instances names an instruction set, a scalar type and a
 * TABLE, and includes this. The target is set here, so every file compiles with the same flags.
 */
#include "../runtime/runtime.h"

#include <complex.h>
#include <float.h>
#include <math.h>
#include <string.h>

#if defined(SIMD_AVX512) || defined(SIMD_AVX2)
#ifdef __x86_64__
#define BUILT
#include <immintrin.h>
#endif
#elif defined(SIMD_NEON)
#ifdef __aarch64__
#define BUILT
#include <arm_neon.h>
#endif
#else
#define BUILT
#endif

#ifdef BUILT

#define PRAGMA(text) _Pragma(#text)
#ifdef __clang__
#define TARGET(features)                                                                           \
  PRAGMA(clang attribute push(__attribute__((target(features))), apply_to = function))
#else
#define TARGET(features) PRAGMA(GCC target(features))
#endif

#if defined(SIMD_AVX512)
TARGET("avx512f,avx512dq,avx2,fma,prfchw")
#elif defined(SIMD_AVX2)
TARGET("avx2,fma")
#endif

#include "bidiagonalize.h"
#include "cholesky.h"
#include "cholesky_pass.h"
#include "copy.h"
#include "doubled_entries.h"
#include "doubled_products.h"
#include "entrywise.h"
#include "frontal_qr.h"
#include "frontal_triangle.h"
#include "givens.h"
#include "householder.h"
#include "multiply.h"
#include "norms.h"
#include "rotate_against.h"
#include "sparse.h"
#include "sparse_sweeps.h"
#include "triangular.h"

/* A bidiagonal matrix is real and kept in double, whatever matrix it came from. */
#ifdef SCALAR_FLOAT64
#include "bidiagonal_qr.h"
#include "bisection.h"
#include "secular.h"
#endif

/* Stacks and polynomials of float32 are fitted in double, and complex stacks one by one. */
#ifdef SCALAR_FLOAT64
#include "fit_stack.h"
#endif
#ifndef SCALAR_FLOAT32
#include "polynomial_pass.h"
#endif

#if defined(__clang__) && (defined(SIMD_AVX512) || defined(SIMD_AVX2))
#pragma clang attribute pop
#endif

const kernel_table TABLE = {
    .fill = fill,
    .copy = convert,
    .gather = gather,
    .scatter = scatter,
    .add = add,
    .scale = scale,
    .column_norms = column_norms,
    .lower_bandwidth = lower_bandwidth,
    .multiply = multiply,
    .solve_triangular = solve_triangular,
    .cholesky = cholesky,
    .cholesky_pass = cholesky_pass,
    .householder_factor = householder_factor,
    .householder_apply = householder_apply,
    .householder_expand = householder_expand,
    .bidiagonalize = bidiagonalize,
#ifdef SCALAR_FLOAT64
    .diagonalize = diagonalize,
    .solve_secular = solve_secular,
    .bisect = bisect,
#endif
    .eliminate = eliminate,
    .rotate = rotate,
    .rotate_against = rotate_against,
    .accumulate_product = accumulate_product,
    .accumulate_entries = accumulate_entries,
    .normal_residual = normal_residual,
#ifdef SCALAR_FLOAT64
    .fit_stack = fit_stack,
#endif
#ifndef SCALAR_FLOAT32
    .polynomial_pass = polynomial_pass,
#endif
    .sparse_multiply = sparse_multiply,
    .sparse_multiply_adjoint = sparse_multiply_adjoint,
    .sweep_triangles = sweep_triangles,
    .project_rows = project_rows,
    .incomplete_lu = incomplete_lu,
    .sparse_accumulate = sparse_accumulate,
    .frontal_factor = frontal_factor,
    .frontal_apply = frontal_apply,
    .frontal_solve = frontal_solve,
    .frontal_multiply = frontal_multiply,
};

#endif
