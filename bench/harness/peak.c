/* Prints the Gflop/s of independent multiply-adds on all cores: the most any double kernel can do.
 */
#include <omp.h>
#include <stdio.h>

#if defined(__AVX512F__)
#define BYTES 64
#elif defined(__AVX__)
#define BYTES 32
#else
#define BYTES 16
#endif

typedef double vector __attribute__((vector_size(BYTES)));
enum { CHAINS = 12, STEPS = 4000000 };

int main(void) {
  volatile double seed = 0.5;
  double best = 0;
  for (int round = 0; round < 20; round++) {
    double start = omp_get_wtime(), sink = 0;
#pragma omp parallel reduction(+ : sink)
    {
      vector factor = (vector){0} + seed, sums[CHAINS];
      for (int c = 0; c < CHAINS; c++) sums[c] = factor + c;
      for (int step = 0; step < STEPS; step++) {
#pragma GCC unroll 12
        for (int c = 0; c < CHAINS; c++) sums[c] = sums[c] * factor + factor;
      }
      for (int c = 0; c < CHAINS; c++) sink += sums[c][0] + sums[c][BYTES / 8 - 1];
    }
    double flops = 2.0 * BYTES / 8 * CHAINS * STEPS * omp_get_max_threads();
    double rate = flops / (omp_get_wtime() - start);
    if (rate > best && sink > 0) best = rate;
  }
  printf("%g\n", best / 1e9);
}
