/*
 * Times SuiteSparseQR on one least-squares problem, with its default ordering and tolerance. It is
 * built where the benchmark runs, as a program of its own, and is no part of the package.
 *
 * Arguments: A and b as Matrix Market files, and a budget in seconds. Prints JSON.
 */
#include <SuiteSparseQR_C.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

int main(int argc, char **argv) {
  if (argc != 4) return 2;
  cholmod_common common;
  cholmod_l_start(&common);
  cholmod_sparse *A = cholmod_l_read_sparse(fopen(argv[1], "r"), &common);
  cholmod_dense *b = cholmod_l_read_dense(fopen(argv[2], "r"), &common);
  if (!A || !b) return 1;

  double best = 1e300, deadline = now() + atof(argv[3]);
  for (int runs = 0; runs < 2 || now() < deadline; runs++) {
    double start = now();
    cholmod_dense *x = SuiteSparseQR_C_backslash_default(A, b, &common);
    if (!x) return 1;
    cholmod_l_free_dense(&x, &common);
    if (now() - start < best) best = now() - start;
  }

  cholmod_sparse *R = NULL;
  SuiteSparse_long *order = NULL;
  if (SuiteSparseQR_C(SPQR_ORDERING_DEFAULT, SPQR_DEFAULT_TOL, A->ncol, 0, A, NULL, NULL, NULL,
                      NULL, &R, &order, NULL, NULL, NULL, &common) < 0) {
    return 1;
  }
  printf("{\"seconds\": %g, \"entries\": %ld}\n", best, (long)cholmod_l_nnz(R, &common));
  return 0;
}
