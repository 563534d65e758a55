/*
 * Runs the kernels without Node.js: for musl, which has no Node.js here, and for ThreadSanitizer.
 * Several callers at once factor and solve on every instruction set and dtype. Each result must
 * pass LAPACK's ratio, and have the same bits on one thread as on three.
 */
#define _POSIX_C_SOURCE 200809L
#include "../../native/runtime/runtime.h"

#include <complex.h>
#include <dlfcn.h>
#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ROWS = 611, COLS = 101, PANEL = 32, MOST_MATRICES = 16, CALLER_STACK_BYTES = 1 << 20 };

static const char *const DTYPE_NAMES[] = {"float64", "float32", "complex128"};
static const size_t ENTRY_BYTES[] = {8, 4, 16};

static atomic_int passed, failed;

/* One caller's kernels, and its matrices in one block, so that two runs compare at once. */
typedef struct {
  const instruction_set *set;
  dtype type;
  char *memory;
  size_t used;
} trial;

static void check(const trial *t, bool holds, const char *what) {
  ++*(holds ? &passed : &failed);
  if (!holds) printf("FAIL %s %s: %s\n", t->set->name, DTYPE_NAMES[t->type], what);
}

static view matrix(trial *t, offset rows, offset cols) {
  view A = {t->memory + t->used, rows, cols, 1, rows, false};
  t->used += rows * cols * ENTRY_BYTES[t->type];
  return A;
}

static view adjoint(const trial *t, view A) {
  return (view){A.data, A.cols, A.rows, A.across, A.down, t->type == COMPLEX128};
}

static double complex at(const trial *t, view A, offset i, offset j) {
  offset k = i * A.down + j * A.across;
  if (t->type != COMPLEX128)
    return t->type == FLOAT32 ? ((float *)A.data)[k] : ((double *)A.data)[k];
  double complex x = ((double complex *)A.data)[k];
  return A.conjugate ? conj(x) : x;
}

static view random_matrix(trial *t, offset rows, offset cols) {
  view A = matrix(t, rows, cols);
  uint32_t state = rows + cols;
  for (offset k = 0; k < rows * cols * (t->type == COMPLEX128 ? 2 : 1); k++) {
    state = state * 1664525 + 1013904223;
    double x = state * 0x1p-31 - 1;
    if (t->type == FLOAT32) {
      ((float *)A.data)[k] = x;
    } else {
      ((double *)A.data)[k] = x;
    }
  }
  return A;
}

/* Checks ‖AB − C‖ / (‖C‖·ROWS·u) < 30 by plain loops, in the Frobenius norm. */
static void check_product(const trial *t, view A, view B, view C, const char *what) {
  double error = 0, size = 0;
  for (offset j = 0; j < C.cols; j += 10) {
    for (offset i = 0; i < C.rows; i++) {
      double complex c = at(t, C, i, j), difference = c;
      for (offset k = 0; k < A.cols; k++) difference -= at(t, A, i, k) * at(t, B, k, j);
      error = hypot(error, cabs(difference));
      size = hypot(size, cabs(c));
    }
  }
  check(t, error < 30 * size * ROWS * (t->type == FLOAT32 ? 0x1p-24 : 0x1p-53), what);
}

static void compute(trial *t, int threads) {
  const kernel_table *kernels = t->set->tables[t->type];
  view A = random_matrix(t, ROWS, COLS), B = random_matrix(t, COLS, COLS);
  view C = matrix(t, ROWS, COLS), V = matrix(t, ROWS, COLS), Q = matrix(t, ROWS, COLS);
  view P = matrix(t, ROWS, COLS), high = matrix(t, ROWS, 2), low = matrix(t, ROWS, 2);
  view R = matrix(t, COLS, COLS), U = matrix(t, COLS, COLS), X = matrix(t, COLS, COLS);
  view identity = matrix(t, COLS, COLS), b = {B.data, COLS, 2, 1, COLS, false};
  view T = matrix(t, PANEL, COLS), signs = matrix(t, COLS, 1);
  reflectors H = {.V = V, .T = T, .signs = signs, .leaves = 1};

  call running = {.threads = threads};
  call_begin(&running);
  kernels->fill(identity, 0, 1);
  kernels->multiply(C, A, B, 1, 0);
  kernels->accumulate_product(high, low, A, b, 1);
  kernels->copy(V, A, t->type, false);
  kernels->householder_factor(H, R, V);
  kernels->householder_expand(Q, H, (view){0});
  kernels->cholesky_pass((pass){.X = A, .gram = U});
  offset pivots = kernels->cholesky(U, (view){0});
  kernels->cholesky_pass((pass){.X = A, .R = U, .Q = P});
  kernels->copy(X, B, t->type, false);
  kernels->solve_triangular(X, R, true);
  call_end();

  check(t, running.status == CALL_OK && pivots == COLS, "the calls succeed");
  if (threads == 1) return;
  check_product(t, A, B, C, "multiply");
  check_product(t, A, b, high, "doubled-precision product");
  check_product(t, Q, R, A, "Householder A = QR");
  check_product(t, adjoint(t, Q), Q, identity, "Householder Q is orthonormal");
  check_product(t, P, U, A, "Cholesky A = QR");
  check_product(t, adjoint(t, P), P, identity, "Cholesky Q is orthonormal");
  check_product(t, R, X, B, "triangular solve");
}

static void *run_dtype(void *index) {
  dtype type = (dtype)(intptr_t)index;
  int count;
  const instruction_set *sets = instruction_sets(&count);
  for (const instruction_set *set = sets; set < sets + count; set++) {
    trial alone = {set, type, calloc(MOST_MATRICES * ROWS * COLS, ENTRY_BYTES[type]), 0};
    trial helped = {set, type, calloc(MOST_MATRICES * ROWS * COLS, ENTRY_BYTES[type]), 0};
    compute(&alone, 1);
    compute(&helped, 3);
    check(&alone, memcmp(alone.memory, helped.memory, alone.used) == 0, "the same bits on threads");
    free(alone.memory);
    free(helped.memory);
  }
  return NULL;
}

/* Work arrays taken at the least size of their class must hold the greatest when they are reused.
 */
static void check_reuse(size_t bytes) {
  enum { COUNT = 16 };
  char *arrays[COUNT];
  for (int k = 0; k < COUNT; k++) arrays[k] = scratch_take(bytes / 2 + 1);
  for (int k = 0; k < COUNT; k++) scratch_give(arrays[k]);
  for (int k = 0; k < COUNT; k++) arrays[k] = scratch_take(bytes);
  for (int k = 0; k < COUNT; k++) memset(arrays[k], k, bytes);
  for (int k = 0; k < COUNT; k++) {
    bool is_intact = arrays[k][0] == k && memcmp(arrays[k], arrays[k] + 1, bytes - 1) == 0;
    ++*(is_intact ? &passed : &failed);
    if (!is_intact) printf("FAIL work arrays of %zu bytes overlap\n", bytes);
    scratch_give(arrays[k]);
  }
}

/* An argument names an addon, which must load under this C library. Node-API stays unbound. */
int main(int argc, char **argv) {
  if (argc > 1 && !dlopen(argv[1], RTLD_LAZY)) {
    printf("FAIL %s\n", dlerror());
    failed++;
  }
  for (size_t bytes = 64 << 10; bytes <= 1 << 20; bytes *= 2) check_reuse(bytes);
  pthread_t callers[DTYPE_COUNT];
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, CALLER_STACK_BYTES);
  for (intptr_t type = 0; type < DTYPE_COUNT; type++) {
    if (pthread_create(&callers[type], &attributes, run_dtype, (void *)type) != 0) return 1;
  }
  for (int type = 0; type < DTYPE_COUNT; type++) pthread_join(callers[type], NULL);
  scratch_trim();
  printf("driver: %d passed, %d failed\n", passed, failed);
  return failed > 0;
}
