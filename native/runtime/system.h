/* What is needed of the operating system. system_posix.c and system_windows.c supply it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Starts a thread that runs routine() and is never joined. Says whether the system allowed it. */
bool thread_start(void (*routine)(void));

/* Offers this core to any thread that is waiting for one. */
void thread_yield(void);

/* The core this thread is on, or −1 where threads are left wherever the system puts them. */
int current_core(void);

/* Runs routine() with this thread kept off one core, if it has another. */
void avoiding_core(int core, void (*routine)(void));

/* Whether AVX-512's mask registers survive a signal handler. Before macOS 12.2 they may not. */
bool keeps_mask_registers(void);

int64_t monotonic_nanoseconds(void);

/* One lock for the process, with a condition variable for each kind of sleeper. */
typedef enum { FOR_WORK, FOR_HELPERS, CONDITION_COUNT } condition;

void lock_acquire(void);
void lock_release(void);
void condition_wait(condition which);
void condition_signal(condition which);
void condition_broadcast(condition which);

/*
 * Makes this thread the idle primary of an OpenMP team whose other `count` members run routine(),
 * for good. Returns only if the host has no OpenMP runtime.
 */
void openmp_host(int count, void (*routine)(void));
