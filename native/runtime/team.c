#include "runtime.h"

#include <omp.h>

int default_threads(void) { return omp_get_max_threads(); }

void team_run(int size, void (*member)(void *), void *context) {
#pragma omp parallel num_threads(size)
  member(context);
}
