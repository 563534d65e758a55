#include "system.h"

#define WIN32_LEAN_AND_MEAN
#include <windows.h>

static SRWLOCK lock = SRWLOCK_INIT;
static CONDITION_VARIABLE conditions[CONDITION_COUNT] = {CONDITION_VARIABLE_INIT,
                                                         CONDITION_VARIABLE_INIT};

/* Our threads outlive the worker that loaded us. */
static bool stay_loaded(void) {
  HMODULE self;
  DWORD flags = GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN;
  return GetModuleHandleExW(flags, (LPCWSTR)&lock, &self);
}

static DWORD WINAPI enter(void *routine) {
  ((void (*)(void))routine)();
  return 0;
}

bool thread_start(void (*routine)(void)) {
  HANDLE thread = stay_loaded() ? CreateThread(NULL, 0, enter, (void *)routine, 0, NULL) : NULL;
  return thread && CloseHandle(thread);
}

void thread_yield(void) { SwitchToThread(); }

int current_core(void) { return -1; }

void avoiding_core(int core, void (*routine)(void)) {
  (void)core;
  routine();
}

bool keeps_mask_registers(void) { return true; }

int64_t monotonic_nanoseconds(void) {
  LARGE_INTEGER ticks, per_second;
  QueryPerformanceCounter(&ticks);
  QueryPerformanceFrequency(&per_second);
  return (int64_t)(1e9 * ticks.QuadPart / per_second.QuadPart);
}

void lock_acquire(void) { AcquireSRWLockExclusive(&lock); }
void lock_release(void) { ReleaseSRWLockExclusive(&lock); }
void condition_wait(condition which) {
  SleepConditionVariableSRW(&conditions[which], &lock, INFINITE, 0);
}
void condition_signal(condition which) { WakeConditionVariable(&conditions[which]); }
void condition_broadcast(condition which) { WakeAllConditionVariable(&conditions[which]); }
