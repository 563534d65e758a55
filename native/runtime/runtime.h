/* What kernels need of the machine: threads and work arrays. */
#pragma once

#include "../orthant.h"

typedef void task(const void *context, offset index);

/*
 * Runs body(context, 0 … count − 1), task 0 first. Threads join in when `flops`, an
 * estimate for the whole loop, pays for them, and never inside another loop's task. Callers cut
 * their sums by shape alone, so no result depends on who runs a task.
 */
void parallel_for(offset count, double flops, task *body, const void *context);

/* What moving a byte through memory costs, for kernels that compute little. */
enum { FLOPS_PER_BYTE = 4 };

/* Ends the current call with this status: its remaining tasks are skipped. */
void call_fail(call_status status);
bool call_has_stopped(void);

enum { LINE = 64, HUGE_PAGE = 2 << 20 };

/* Uninitialized memory aligned to a cache line, or NULL after failing the call. */
void *scratch_take(size_t bytes);
void scratch_give(void *memory);

/* Starts the threads that a team of this size lacks. They sleep when idle, and never end. */
void team_reserve(int size);

/* Runs member(context) on the calling thread and up to size − 1 times on others, and waits. */
void team_run(int size, void (*member)(void *), void *context);
