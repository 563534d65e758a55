#include "runtime.h"

/* Measured: below about 30 µs of work, waking a second thread costs more than it saves. */
static const double FLOPS_PER_THREAD = 1.5e6;

static _Thread_local call *current;
static _Thread_local bool inside_task;

void call_begin(call *started) { current = started; }
void call_end(void) { current = NULL; }

void call_fail(call_status status) { __atomic_store_n(&current->status, status, __ATOMIC_RELAXED); }

bool call_has_stopped(void) {
  monitor *watcher = current->watcher;
  if (watcher && __atomic_load_n(&watcher->cancelled, __ATOMIC_RELAXED)) call_fail(CALL_CANCELLED);
  return __atomic_load_n(&current->status, __ATOMIC_RELAXED) != CALL_OK;
}

typedef struct {
  call *owner;
  task *body;
  const void *context;
  offset count;
  double flops_each;
  const bool *caller; /* its `inside_task`, which tells it from its helpers */
  offset taken, taken_by_helpers;
} loop;

static int64_t flops_reported(void) {
  return current->watcher ? __atomic_load_n(&current->watcher->flops, __ATOMIC_RELAXED) : 0;
}

static void report(double flops) {
  monitor *watcher = current->watcher;
  if (watcher) __atomic_fetch_add(&watcher->flops, (int64_t)flops, __ATOMIC_RELAXED);
}

/* The caller works from the front and helpers from the back, so that from one loop to the next the
 * same rows tend to meet the same cache. */
static void take_tasks(void *context) {
  loop *work = context;
  current = work->owner;
  inside_task = true;
  for (offset own = 0; !call_has_stopped(); own++) {
    if (__atomic_fetch_add(&work->taken, 1, __ATOMIC_RELAXED) >= work->count) break;
    offset index =
        work->caller == &inside_task
            ? own
            : work->count - __atomic_add_fetch(&work->taken_by_helpers, 1, __ATOMIC_RELAXED);
    work->body(work->context, index);
    report(work->flops_each);
  }
  inside_task = false;
}

void parallel_for(offset count, double flops, task *body, const void *context) {
  /* A lone task is no loop, so the loops inside it may still have the threads. */
  if (inside_task || count <= 1) {
    int64_t before = inside_task ? 0 : flops_reported();
    for (offset index = 0; index < count && !call_has_stopped(); index++) body(context, index);
    if (!inside_task && flops_reported() == before) report(flops);
    return;
  }
  loop work = {current, body, context, count, flops / count, &inside_task, 0, 0};
  double size = flops / FLOPS_PER_THREAD;
  if (size > count) size = count;
  if (size > current->threads) size = current->threads;
  if (size >= 2) {
    team_reserve(current->threads);
    team_run((int)size, take_tasks, &work);
  } else {
    take_tasks(&work);
  }
}
