/*
 * A fault costs about as much for a huge page as for a few small ones, and faults can cost more
 * than a factorization. All of this is advice to the system, so a refusal changes only the speed.
 */
#define _DEFAULT_SOURCE
#include "runtime.h"

/* How far in `bytes` start if they are to lie on huge pages or, failing that, on cache lines. */
static size_t start_within(uintptr_t base, size_t room, size_t bytes) {
  if (-base % HUGE_PAGE + bytes <= room) return -base % HUGE_PAGE;
  return -base % LINE + bytes <= room ? -base % LINE : 0;
}

#ifdef __linux__
#include <sys/mman.h>
#include <unistd.h>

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

#ifdef __GLIBC__
/* The heap grows at its top, and glibc knows where that is without asking the system. */
static bool is_recycled(uintptr_t end) { return end + 3 * HUGE_PAGE < (uintptr_t)sbrk(0); }
#else
static bool is_recycled(uintptr_t end) { return (void)end, false; }
#endif

/* Recycled memory is mapped already, and asking about one page costs less than populating all. */
static void populate(uintptr_t first, uintptr_t end) {
  if (end < first + LEAST_TO_POPULATE || is_recycled(end)) return;
  first = ceiling_to(first, PAGE), end = floor_to(end, PAGE);
  unsigned char residence = 0;
  mincore((void *)(end - PAGE), PAGE, &residence);
  if (!(residence & 1)) madvise((void *)first, end - first, MADV_POPULATE_WRITE);
}

/* Advice outlives the array that it was given for, and repeating it locks the address space. */
static void advise_huge(uintptr_t first, uintptr_t end) {
  enum { REMEMBERED = 64 };
  static _Thread_local uintptr_t ends[REMEMBERED];
  uintptr_t *advised = &ends[first / HUGE_PAGE % REMEMBERED];
  if (*advised != end || !is_recycled(end)) madvise((void *)first, end - first, MADV_HUGEPAGE);
  *advised = end;
}

size_t prepare_pages(void *data, size_t room, size_t bytes) {
  const uintptr_t base = (uintptr_t)data, limit = base + room,
                  aligned = ceiling_to(base, HUGE_PAGE);
  const uintptr_t first = base + start_within(base, room, bytes), end = first + bytes;
  uintptr_t huge_end = ceiling_to(end - LEAST_FOR_HUGE_PAGE, HUGE_PAGE);
  if (huge_end > limit) huge_end = floor_to(limit, HUGE_PAGE);
  if (bytes > LEAST_FOR_HUGE_PAGE && aligned < huge_end) {
    advise_huge(aligned, huge_end);
    populate(first, aligned);
    populate(huge_end, end);
  } else {
    populate(first, end);
  }
  return first - base;
}
#else
size_t prepare_pages(void *data, size_t room, size_t bytes) {
  return start_within((uintptr_t)data, room, bytes);
}
#endif
