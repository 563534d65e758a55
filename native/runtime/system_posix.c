#define _GNU_SOURCE
#include "system.h"

#include "glibc.h"

#include <dlfcn.h>
#include <pthread.h>
#include <sched.h>
#include <string.h>
#include <sys/utsname.h>
#include <time.h>
#include <unistd.h>

/* Kernels keep tiles on the stack, and musl's default is only 128 KiB. */
enum { STACK_BYTES = 1 << 20 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t conditions[CONDITION_COUNT] = {PTHREAD_COND_INITIALIZER,
                                                     PTHREAD_COND_INITIALIZER};

/* Our threads outlive the worker that loaded us. On Linux, `-z nodelete` does this. */
static bool stay_loaded(void) {
#ifdef __APPLE__
  Dl_info self;
  return dladdr(&lock, &self) && dlopen(self.dli_fname, RTLD_LAZY | RTLD_NODELETE);
#else
  return true;
#endif
}

static void *enter(void *routine) {
  ((void (*)(void))routine)();
  return NULL;
}

bool thread_start(void (*routine)(void)) {
  pthread_attr_t attributes;
  if (!stay_loaded() || pthread_attr_init(&attributes) != 0) return false;
  pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
  pthread_attr_setstacksize(&attributes, STACK_BYTES);
  pthread_t thread;
  int error = pthread_create(&thread, &attributes, enter, (void *)routine);
  pthread_attr_destroy(&attributes);
  return error == 0;
}

void thread_yield(void) { sched_yield(); }

#ifdef __linux__
int current_core(void) { return sched_getcpu(); }

/* Whether this thread, or with `getpid()` the main one, may run on exactly these cores. */
static bool has_affinity(pid_t thread, const cpu_set_t *cores) {
  cpu_set_t now;
  return !sched_getaffinity(thread, sizeof now, &now) && CPU_EQUAL(&now, cores);
}

void avoiding_core(int core, void (*routine)(void)) {
  cpu_set_t allowed, others;
  bool is_narrowed =
      core >= 0 && core < CPU_SETSIZE && !sched_getaffinity(0, sizeof allowed, &allowed);
  if (is_narrowed) {
    others = allowed;
    CPU_CLR(core, &others);
    is_narrowed = !sched_setaffinity(0, sizeof others, &others);
  }
  routine();
  /* A mask set from outside meanwhile stays. If it equals ours, the main thread has it too. */
  if (is_narrowed && has_affinity(0, &others) && !has_affinity(getpid(), &others)) {
    sched_setaffinity(0, sizeof allowed, &allowed);
  }
}
#else
int current_core(void) { return -1; }

void avoiding_core(int core, void (*routine)(void)) {
  (void)core;
  routine();
}
#endif

/* Darwin 21.3 is macOS 12.2. Every release that ran on such a processor has two digits. */
bool keeps_mask_registers(void) {
  struct utsname system;
  if (uname(&system) != 0 || strcmp(system.sysname, "Darwin") != 0) return true;
  return strcmp(system.release, "21.3") >= 0;
}

int64_t monotonic_nanoseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

void lock_acquire(void) { pthread_mutex_lock(&lock); }
void lock_release(void) { pthread_mutex_unlock(&lock); }
void condition_wait(condition which) { pthread_cond_wait(&conditions[which], &lock); }
void condition_signal(condition which) { pthread_cond_signal(&conditions[which]); }
void condition_broadcast(condition which) { pthread_cond_broadcast(&conditions[which]); }
