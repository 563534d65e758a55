#define SIMD_NEON
#define SCALAR_FLOAT64
#define TABLE neon_float64
#include "../kernels/table.h"
