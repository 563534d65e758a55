/* Helpers from the host's OpenMP runtime, which places and sizes them as OMP_* variables say. */
#include "system.h"

#include "glibc.h"

#if defined(_OPENMP) && defined(__GLIBC__) && !defined(__clang__)
#include <dlfcn.h>
#include <unistd.h>

typedef void parallel_region(void (*body)(void *), void *data, unsigned size, unsigned flags);

static parallel_region *libgomp_parallel;

/*
 * What GCC turns `omp parallel` into. Defining it here, instead of linking to libgomp, lets the
 * same binary load on a host that has none.
 */
void GOMP_parallel(void (*body)(void *), void *data, unsigned size, unsigned flags) {
  libgomp_parallel(body, data, size, flags);
}

void openmp_host(int count, void (*routine)(void)) {
  void *libgomp = dlopen("libgomp.so.1", RTLD_NOW);
  if (libgomp) libgomp_parallel = (parallel_region *)dlsym(libgomp, "GOMP_parallel");
  if (!libgomp_parallel) return;

  /* OMP_DYNAMIC would size the team for good by the load of this moment, perhaps to no helper. */
  void (*set_dynamic)(int) = (void (*)(int))dlsym(libgomp, "omp_set_dynamic");
  if (set_dynamic) set_dynamic(0);

  /* The primary only stands in for the callers, leaving the first of OMP_PLACES to them. */
  static _Thread_local bool is_primary;
  is_primary = true;
#pragma omp parallel num_threads(count + 1)
  {
    while (is_primary) pause();
    routine();
  }
}
#else
void openmp_host(int count, void (*routine)(void)) {
  (void)count;
  (void)routine;
}
#endif
