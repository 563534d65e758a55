#define SIMD_AVX2
#define SCALAR_COMPLEX128
#define TABLE avx2_complex128
#include "../kernels/table.h"
