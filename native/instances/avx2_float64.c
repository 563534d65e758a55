#define SIMD_AVX2
#define SCALAR_FLOAT64
#define TABLE avx2_float64
#include "../kernels/table.h"
