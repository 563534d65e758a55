/* Work arrays are kept between calls: a fresh page costs more than the arithmetic done on it. */
#include "runtime.h"

#include <stdlib.h>

enum {
  SMALLEST = 1 << 12,
  SIZE_CLASSES = 12, /* SMALLEST, twice that, … 8 MiB */
  SLOTS = 16,
  MOST_KEPT = 32 << 20,
};

/* Sits in the cache line before the memory handed out. */
typedef struct {
  void *allocation;
  size_t bytes;
  int size_class;
} header;

static header *kept[SIZE_CLASSES][SLOTS];
static size_t kept_bytes;

static header *take_kept(int size_class) {
  for (header **slot = kept[size_class]; slot < kept[size_class] + SLOTS; slot++) {
    if (!__atomic_load_n(slot, __ATOMIC_RELAXED)) continue;
    header *block = __atomic_exchange_n(slot, NULL, __ATOMIC_ACQUIRE);
    if (!block) continue;
    __atomic_fetch_sub(&kept_bytes, block->bytes, __ATOMIC_RELAXED);
    return block;
  }
  return NULL;
}

static bool keep(header *block) {
  if (block->size_class == SIZE_CLASSES) return false;
  if (__atomic_add_fetch(&kept_bytes, block->bytes, __ATOMIC_RELAXED) <= MOST_KEPT) {
    for (int slot = 0; slot < SLOTS; slot++) {
      header *empty = NULL;
      if (__atomic_compare_exchange_n(&kept[block->size_class][slot], &empty, block, false,
                                      __ATOMIC_RELEASE, __ATOMIC_RELAXED)) {
        return true;
      }
    }
  }
  __atomic_fetch_sub(&kept_bytes, block->bytes, __ATOMIC_RELAXED);
  return false;
}

/* The sanitizer sees an overrun only of a block that has its exact size and is freed after use. */
static int size_class_of(size_t bytes) {
#ifdef __SANITIZE_ADDRESS__
  int size_class = SIZE_CLASSES;
#else
  int size_class = 0;
#endif
  while (size_class < SIZE_CLASSES && (size_t)SMALLEST << size_class < bytes) size_class++;
  return size_class;
}

void *scratch_take(size_t bytes) {
  const size_t needed = bytes;
  int size_class = size_class_of(bytes);
  header *block = NULL;
  if (size_class < SIZE_CLASSES) {
    bytes = (size_t)SMALLEST << size_class;
    /* A kept block a few sizes too large is still cheaper than new pages. */
    for (int tried = size_class; !block && tried < SIZE_CLASSES && tried <= size_class + 3;
         tried++) {
      block = take_kept(tried);
    }
  }
  if (!block) {
    size_t room = bytes + 2 * LINE + (bytes >= HUGE_PAGE / 2 ? 2 * HUGE_PAGE : 0);
    char *allocation = malloc(room);
    if (!allocation) {
      call_fail(CALL_OUT_OF_MEMORY);
      return NULL;
    }
    /* Only what is needed is mapped, but the rest must follow wherever that starts. */
    size_t rest = bytes - needed;
    char *start = allocation + prepare_pages(allocation, room - rest, needed + 2 * LINE);
    block = (header *)(start + LINE - (uintptr_t)start % LINE);
    *block = (header){allocation, bytes, size_class};
  }
  return (char *)block + LINE;
}

void scratch_give(void *memory) {
  if (!memory) return;
  header *block = (header *)((char *)memory - LINE);
  if (!keep(block)) free(block->allocation);
}

void scratch_trim(void) {
  for (int size_class = 0; size_class < SIZE_CLASSES; size_class++) {
    for (header *block; (block = take_kept(size_class));) free(block->allocation);
  }
}
