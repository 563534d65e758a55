/*
 * One pool of helper threads for the process. A caller posts a job with some seats, starts on it at
 * once, withdraws the seats still free when it is done, and waits only for helpers that took one.
 *
 * A parallel region for each loop would end in a barrier for the whole team, and so cost a time
 * slice whenever a member had no core. Here a helper without a core is not missed.
 */
#include "runtime.h"
#include "system.h"

#include <stdatomic.h>

enum {
  /* With more callers than this at once, the rest work alone. */
  MOST_JOBS = 16,
  /* Longer than the gap between the loops of one factorization, and a few times a wake-up. */
  SPIN_NANOSECONDS = 200000,
  /* A failure to start a thread ends the process in libgomp, so it is not asked for a crowd. */
  MOST_FROM_OPENMP = 63,
};

typedef struct {
  _Alignas(64) atomic_bool is_taken;
  atomic_bool is_caller_asleep;
  atomic_int seats;
  /* Helpers that have finished. The caller ends by subtracting those that came. */
  atomic_int finished;
  void (*member)(void *);
  void *context;
} job;

static job board[MOST_JOBS];
static atomic_int hired, spinning, waker_core;

static void relax(void) {
#if defined(__x86_64__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  __asm__ volatile("isb");
#endif
}

/* Polls for a short while, and says whether the condition came true. */
static bool spin_until(bool (*holds)(const job *), const job *subject, void (*rest)(void)) {
  for (int64_t start = 0;; rest()) {
    for (int poll = 0; poll < 32; poll++, relax()) {
      if (holds(subject)) return true;
    }
    int64_t now = monotonic_nanoseconds();
    if (!start) start = now;
    if (now - start > SPIN_NANOSECONDS) return false;
  }
}

static void sleep_until(bool (*holds)(const job *), const job *subject, condition which) {
  lock_acquire();
  while (!holds(subject)) condition_wait(which);
  lock_release();
}

static int free_seats(const job *jobs) {
  int seats = 0;
  for (int i = 0; i < MOST_JOBS; i++) seats += jobs[i].seats;
  return seats;
}

static bool has_free_seat(const job *jobs) { return free_seats(jobs) > 0; }
static bool is_finished(const job *posted) { return posted->finished == 0; }

/* Passing through the lock means that whoever found the old state is asleep by now. */
static void wait_out_sleepers(void) {
  lock_acquire();
  lock_release();
}

static void help(job *posted) {
  int seats = posted->seats;
  do {
    if (seats == 0) return;
  } while (!atomic_compare_exchange_weak(&posted->seats, &seats, seats - 1));
  posted->member(posted->context);
  if (++posted->finished == 0 && posted->is_caller_asleep) {
    wait_out_sleepers();
    condition_broadcast(FOR_HELPERS);
  }
}

static void sleep_for_work(void) { sleep_until(has_free_seat, board, FOR_WORK); }

/*
 * Linux may wake a thread on its waker's core and keep both there while another core idles, above
 * all in a virtual machine that reports no shared cache. So a helper sleeps barred from the core of
 * the last waker, and steps aside if the waker has moved to its own.
 */
static void wait_for_work(void) {
  avoiding_core(waker_core, sleep_for_work);
  int core = current_core();
  if (core == waker_core) avoiding_core(core, relax);
}

static void serve(void) {
  for (bool is_wanted = false;;) {
    if (!is_wanted) wait_for_work();
    for (int i = 0; i < MOST_JOBS; i++) help(&board[i]);
    spinning++;
    is_wanted = spin_until(has_free_seat, board, thread_yield);
    spinning--;
  }
}

static void start_helpers(int count) {
  while (count > 0 && thread_start(serve)) count--;
}

static int first_hires;

static void start_first_helpers(void) {
  if (first_hires <= MOST_FROM_OPENMP) openmp_host(first_hires, serve);
  start_helpers(first_hires - 1);
  serve();
}

/* Helpers that the system refuses are like those that come late, and are not asked for again. */
void team_reserve(int size) {
  int before = hired;
  do {
    if (before >= size - 1) return;
  } while (!atomic_compare_exchange_weak(&hired, &before, size - 1));
  if (before == 0) {
    first_hires = size - 1;
    thread_start(start_first_helpers);
  } else {
    start_helpers(size - 1 - before);
  }
}

static job *take_job(void) {
  for (job *vacant = board; vacant < board + MOST_JOBS; vacant++) {
    if (!vacant->is_taken && !atomic_exchange(&vacant->is_taken, true)) return vacant;
  }
  return NULL;
}

static void wake_helpers(void) {
  int wanted = free_seats(board);
  wanted -= spinning;
  if (wanted <= 0) return;
  waker_core = current_core();
  wait_out_sleepers();
  while (wanted-- > 0) condition_signal(FOR_WORK);
}

void team_run(int size, void (*member)(void *), void *context) {
  job *posted = take_job();
  if (!posted) {
    member(context);
    return;
  }
  posted->member = member;
  posted->context = context;
  posted->seats = size - 1;
  wake_helpers();
  member(context);

  posted->finished -= size - 1 - atomic_exchange(&posted->seats, 0);
  /* A caller does not yield: a stranger that got its core would keep it for a whole slice. */
  if (!spin_until(is_finished, posted, relax)) {
    posted->is_caller_asleep = true;
    sleep_until(is_finished, posted, FOR_HELPERS);
    posted->is_caller_asleep = false;
  }
  posted->is_taken = false;
}
