/* What the C side offers the binding. src/kernels/kernels.ts has the contract of each kernel. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef ptrdiff_t offset;

typedef enum { FLOAT64, FLOAT32, COMPLEX128, DTYPE_COUNT } dtype;
typedef enum { NORM_ONE, NORM_TWO, NORM_MAX } norm_kind;

/* Entry (i, j) is i·down + j·across entries from `data`. An absent operand has no `data`. */
typedef struct {
  void *data;
  offset rows, cols, down, across;
  bool conjugate;
} view;

typedef struct {
  view V, T, signs;
  offset leaves;
} reflectors;

typedef struct {
  view rotations;
  offset keep, keep_step, zero, zero_step;
} sweep;

typedef struct {
  view Y, X, Z, backward, forward;
} turn;

typedef struct {
  view X, V, S, R, Q, gram, cross;
} pass;

typedef struct {
  view high, low, A, low_A, B, low_B;
  double sign;
} entry_products;

typedef struct {
  view X, norms, measures, A, B, weights, ridge;
  offset steps;
} stacked_fits;

/* The rows of its `measures`. */
enum {
  INVERSE_NORM,
  MOVE,
  RESIDUAL_NORM,
  RIDGE_NORM,
  SIZE_OF_B,
  LEAST_WEIGHT,
  GREATEST_WEIGHT,
  STACK_MEASURES
};

typedef struct {
  view points, center;
  double scale, beta;
  offset count;
  view high, low, B, factors, R, gram, cross, origin, X, residual, gradient;
} polynomial_operands;

/* The arrays are as long as the shape needs. Their contents are checked by the kernel that reads
 * them. */
typedef struct {
  offset rows, cols;
  const int32_t *pointers, *indices;
  view values;
} csr;

typedef struct {
  const int32_t *items;
  offset length;
} list;

/* Each array of pointers has count + 1 entries. As in a `csr`, the kernels check all contents. */
typedef struct {
  offset count;
  const int32_t *pivot_pointers, *block_pointers, *reflector_pointers;
  const int32_t *column_pointers, *row_pointers, *entry_pointers, *child_pointers;
  list columns, stairs, column_places, rows, row_places, entry_rows, entry_columns;
  list children, subtrees;
} fronts;

/* The kernels for one dtype and one instruction set. */
typedef struct {
  void (*fill)(view A, double value, double diagonal);
  void (*copy)(view Y, view X, dtype source, bool upper);
  void (*gather)(view Y, view X, const int32_t *order);
  void (*scatter)(view Y, view X, const int32_t *order);
  void (*add)(view Y, view X, double alpha, double beta);
  void (*scale)(view Y, view X, view F, bool divide);
  void (*column_norms)(view norms, view A, norm_kind kind);
  offset (*lower_bandwidth)(view A);
  void (*multiply)(view C, view A, view B, double alpha, double beta);
  void (*solve_triangular)(view B, view T, bool upper);
  offset (*cholesky)(view M, view signs);
  void (*cholesky_pass)(pass operands);
  void (*householder_factor)(reflectors H, view R, view A);
  void (*householder_apply)(view C, reflectors H, bool adjoint);
  void (*householder_expand)(view C, reflectors H, view top);
  void (*bidiagonalize)(view d, view e, reflectors left, reflectors right, view A);
  /* These three are in the tables for FLOAT64 alone. */
  offset (*diagonalize)(view d, view e, view U, view V);
  void (*solve_secular)(view roots, view U, view V, view poles, view z);
  void (*bisect)(view values, view d, view e, double error);
  void (*eliminate)(view A, sweep G, offset column, offset column_step);
  void (*rotate)(view A, sweep G, bool inverse);
  void (*rotate_against)(turn operands);
  void (*accumulate_product)(view high, view low, view A, view X, double sign);
  void (*accumulate_entries)(entry_products operands);
  void (*normal_residual)(view residual, view gradient, view A, view X, view B);
  void (*fit_stack)(stacked_fits operands);              /* FLOAT64 alone */
  void (*polynomial_pass)(polynomial_operands operands); /* not FLOAT32 */
  void (*sparse_multiply)(view Y, csr S, view X, double alpha, double beta);
  void (*sparse_multiply_adjoint)(view y, csr S, view x, double alpha, double beta);
  void (*sweep_triangles)(view Y, csr S, view weights, view X);
  void (*project_rows)(view t, view h, csr S, view c, double alpha, double beta, bool backward);
  offset (*incomplete_lu)(csr S, view weights);
  void (*sparse_accumulate)(view high, view low, csr S, view X, double sign);
  void (*frontal_factor)(view R, view V, const fronts *tree, view entries);
  void (*frontal_apply)(view C, const fronts *tree, view V, bool adjoint);
  void (*frontal_solve)(view X, const fronts *tree, view R, bool adjoint);
  void (*frontal_multiply)(view Y, const fronts *tree, view R, view X, bool adjoint);
} kernel_table;

typedef struct {
  const char *name;
  const kernel_table *tables[DTYPE_COUNT];
} instruction_set;

/* The sets this processor runs, fastest first: a pointer to the first, and how many. */
const instruction_set *instruction_sets(int *count);

typedef enum { CALL_OK, CALL_OUT_OF_MEMORY, CALL_BAD_INDEX, CALL_CANCELLED } call_status;

/* Shared with another thread, which may ask for a stop and watch the work done. */
typedef struct {
  int32_t cancelled;
  int64_t flops;
} monitor;

/* One call of a kernel, as seen by every thread that works on it. */
typedef struct {
  int threads;
  monitor *watcher;
  int status;
} call;

/* Kernels run between these two. After a failure their outputs are unspecified. */
void call_begin(call *started);
void call_end(void);

/*
 * Of `room` fresh bytes, `bytes` in a row are about to be written. Maps them in bulk, and returns
 * how far in they should start.
 */
size_t prepare_pages(void *data, size_t room, size_t bytes);

/* Frees the work arrays kept for later calls. */
void scratch_trim(void);

#ifdef __cplusplus
}
#endif
