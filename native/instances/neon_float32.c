#define SIMD_NEON
#define SCALAR_FLOAT32
#define TABLE neon_float32
#include "../kernels/table.h"
