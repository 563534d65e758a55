#define SIMD_PORTABLE
#define SCALAR_FLOAT64
#define TABLE portable_float64
#include "../kernels/table.h"
