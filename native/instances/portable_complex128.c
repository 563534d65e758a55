#define SIMD_PORTABLE
#define SCALAR_COMPLEX128
#define TABLE portable_complex128
#include "../kernels/table.h"
