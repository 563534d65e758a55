#define SIMD_NEON
#define SCALAR_COMPLEX128
#define TABLE neon_complex128
#include "../kernels/table.h"
