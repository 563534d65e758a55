/* Which of the compiled instruction sets this processor runs. */
#include "runtime.h"
#include "system.h"

#define DECLARE(set) extern const kernel_table set##_float64, set##_float32, set##_complex128
#define SET(set)                                                                                   \
  {                                                                                                \
#set, { &set##_float64, &set##_float32, &set##_complex128 }                                    \
  }

DECLARE(avx512);
DECLARE(avx2);
DECLARE(neon);
DECLARE(portable);

/* Each needs all that the next one needs. */
static const instruction_set compiled[] = {
#if defined(__x86_64__)
    SET(avx512),
    SET(avx2),
#elif defined(__aarch64__)
    SET(neon),
#endif
    SET(portable),
};

static int first_supported(void) {
#ifdef __x86_64__
  /* These also ask whether the operating system saves the registers. */
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 2;
  if (!__builtin_cpu_supports("avx512f") || !__builtin_cpu_supports("avx512dq")) return 1;
  if (!keeps_mask_registers()) return 1;
#endif
  return 0;
}

const instruction_set *instruction_sets(int *count) {
  int first = first_supported();
  *count = (int)(sizeof compiled / sizeof *compiled) - first;
  return compiled + first;
}
