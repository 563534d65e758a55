/*
 * A fault costs about as much for a huge page as for a few small ones, and faults can cost more
 * than a factorization. All of this is advice to the system, so a refusal changes only the speed.
 */
#define _DEFAULT_SOURCE
#include "runtime.h"

#ifdef __linux__
#include <sys/mman.h>

#ifndef MADV_POPULATE_WRITE
#define MADV_POPULATE_WRITE 23 /* Linux 5.14 */
#endif

enum {
  PAGE = 4096,

  /* Less than these is worth neither a huge page nor a system call. */
  LEAST_FOR_HUGE_PAGE = 256 << 10,
  LEAST_TO_POPULATE = 64 << 10,
};

static uintptr_t floor_to(uintptr_t address, uintptr_t size) { return address / size * size; }
static uintptr_t ceiling_to(uintptr_t address, uintptr_t size) {
  return floor_to(address + size - 1, size);
}

/* Recycled memory is mapped already, and asking about one page costs less than populating all. */
static void populate(uintptr_t first, uintptr_t end) {
  if (end < first + LEAST_TO_POPULATE) return;
  first = ceiling_to(first, PAGE), end = floor_to(end, PAGE);
  unsigned char residence = 0;
  mincore((void *)(end - PAGE), PAGE, &residence);
  if (!(residence & 1)) madvise((void *)first, end - first, MADV_POPULATE_WRITE);
}

size_t prepare_pages(void *data, size_t room, size_t bytes) {
  const uintptr_t base = (uintptr_t)data, limit = base + room,
                  aligned = ceiling_to(base, HUGE_PAGE);
  const uintptr_t first = aligned + bytes <= limit ? aligned : base, end = first + bytes;
  uintptr_t huge_end = ceiling_to(end - LEAST_FOR_HUGE_PAGE, HUGE_PAGE);
  if (huge_end > limit) huge_end = floor_to(limit, HUGE_PAGE);
  if (bytes > LEAST_FOR_HUGE_PAGE && aligned < huge_end) {
    madvise((void *)aligned, huge_end - aligned, MADV_HUGEPAGE);
    populate(first, aligned);
    populate(huge_end, end);
  } else {
    populate(first, end);
  }
  return first - base;
}
#else
size_t prepare_pages(void *data, size_t room, size_t bytes) {
  (void)data, (void)room, (void)bytes;
  return 0;
}
#endif
