#define SIMD_AVX512
#define SCALAR_FLOAT64
#define TABLE avx512_float64
#include "../kernels/table.h"
