#define SIMD_AVX2
#define SCALAR_FLOAT32
#define TABLE avx2_float32
#include "../kernels/table.h"
