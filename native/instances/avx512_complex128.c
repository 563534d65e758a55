#define SIMD_AVX512
#define SCALAR_COMPLEX128
#define TABLE avx512_complex128
#include "../kernels/table.h"
