#define _DEFAULT_SOURCE
#include "runtime.h"

#ifdef __linux__
#include <sys/mman.h>

enum { HUGE_PAGE = 2 << 20 };

/* One fault then maps 2 MiB instead of 4 KiB. It is advice, so a refusal changes only the speed. */
void prepare_pages(void *data, size_t bytes) {
  uintptr_t first = ((uintptr_t)data + HUGE_PAGE - 1) / HUGE_PAGE * HUGE_PAGE;
  uintptr_t end = ((uintptr_t)data + bytes) / HUGE_PAGE * HUGE_PAGE;
  if (first < end) madvise((void *)first, end - first, MADV_HUGEPAGE);
}
#else
void prepare_pages(void *data, size_t bytes) {
  (void)data;
  (void)bytes;
}
#endif
