#define SIMD_PORTABLE
#define SCALAR_FLOAT32
#define TABLE portable_float32
#include "../kernels/table.h"
