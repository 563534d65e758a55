#define SIMD_AVX512
#define SCALAR_FLOAT32
#define TABLE avx512_float32
#include "../kernels/table.h"
