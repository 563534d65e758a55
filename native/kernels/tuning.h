/*
 * The constants of the dense kernels that decide speed: any value of one gives a result with the
 * same guarantee. They were measured on an AMD EPYC (Zen 5), with 48 KiB of first-level cache and 1
 * MiB of second. Register tiles are in vector.h, and what a thread costs is in ../runtime.
 *
 * None follows the caches of the processor at hand. Those that fit the first-level cache also cut
 * sums, and the bits would then differ between two machines with one instruction set.
 */
#pragma once

#include "vector.h"

#define ENTRIES_IN(bytes) ((bytes) / sizeof(scalar))

/* Moving entries. */
enum {
  /* A task that streams takes this many entries, and a huge page of a matrix of STREAMED_MATRIX. */
  STREAMED_CELL = 1 << 15,
  STREAMED_MATRIX = 1 << 20,
  /* Long columns are cut at multiples of this: whole tiles and cache lines, in every instance. */
  ROW_GRAIN = 64,
  /* Rows of a transposed copy that stay in the first-level cache while their columns are read. */
  TRANSPOSED_BAND = 32,
};

/* Products. */
enum {
  /* A block of A this size stays in the second-level cache while all of B passes over it. */
  BLOCK_ENTRIES = ENTRIES_IN(256 << 10),
  /* This much of each column of a tile of B stays in the first-level cache, and of an inner tile.
   */
  BLOCK_DEPTH = 2048 / REAL_BYTES,
  INNER_DEPTH = 4096 / REAL_BYTES,
  /* Where nothing is used twice, runs this long prefetch best. */
  STREAMED_DEPTH = 4 * INNER_DEPTH,
  /* Packing A does not pay for fewer columns of B than this, or if A fits the first-level cache. */
  NARROW = 20,
  UNPACKED_ENTRIES = BLOCK_ENTRIES / 16,
  /* Each long column read in place is a stream, and the processor follows only so many. */
  MOST_STREAMS = 16,
  /* A product of fewer flops is over before a second thread could start. */
  SERIAL_FLOPS = 2000000,
  /* A C this small has too few cells for the threads, so a long sum is cut instead. */
  SMALL_RESULT = 128 * 128,
  /* The most parts of a long sum: work for many cores, and still little to add up. */
  MOST_CHUNKS = 32,
  /* Each side of C is cut into about this many cells, for threads to come out even. */
  CELLS_A_SIDE = 8,
  /* A cell packs its own A: the first width repays that, and a wider one than the last gains
     nothing. */
  NARROWEST_CELL = 96,
  WIDEST_CELL = 512,
  /* A cell of a narrow C may be taller than this, up to half a block of entries. */
  TALL_CELL = 256,
};

/* Block reflectors. */
enum {
  /* Columns of C that one task updates: read for VᴴC, they stay in cache for the subtraction. */
  SLICE = 8 * TILE_REALS,
  /* A larger panel is not packed: threads then share its rows instead of the columns of C. */
  MOST_PACKED_BYTES = 8 << 20,
  /* From this many columns on, C repays a packed panel eight times as large. */
  WIDE_UPDATE = 512,
  /* The narrowest panel, and the most rows at which it stays in the first-level cache. */
  PANEL_BASE = 8,
  SHORT_PANEL = ENTRIES_IN(16 << 10) / PANEL_BASE,
};

/* Triangular solves and Cholesky factors. */
enum {
  /* The largest triangle whose strip of unknowns stays in the first-level cache. */
  STRIP_ORDER = 128,
  /* Up to these orders a solve and a factor go entry by entry: halving would cost more in calls. */
  SCALAR_ORDER = 12,
  CHOLESKY_BASE = 16,
  /* Right-hand sides in a task: enough to repay packing the triangle, and few enough to stay
     cached. */
  NARROWEST_SOLVE = 128,
  WIDEST_SOLVE = 1024,
};

/* The Cholesky pass. */
enum {
  /* With more columns than this a block leaves the cache anyway. */
  FUSED_COLUMNS = 512,
  /* From this many on, each column is read often enough to be worth aligning. */
  ALIGNED_COLUMNS = 24,
  /* A shorter chunk of rows would not repay its task. */
  LEAST_CHUNK = 512,
  /* A lone chunk with more rows of sums than this is faster as products that share the threads. */
  LONE_CHUNK_SUMS = 96,
  /* Rows of a block: the fewest that repay summing a tile's lanes; if only read once; if not fused.
   */
  LEAST_PASS_ROWS = 256,
  STREAMED_PASS_ROWS = 4096,
  UNFUSED_PASS_ROWS = 2048,
};

/* Doubled precision. */
enum {
  /* What a multiply-add costs, in plain ones. */
  DOUBLED_FLOPS = 10,
  /* Rows whose residual stays in the first-level cache. */
  DOUBLED_ROWS = 1024,
  /* From this many right-hand sides on, a tile with columns to spare beats a pass for each. */
  LEAST_TILED_COLUMNS = 4,
  /* A packed strip of this depth stays in the first-level cache. A block has as many rows. */
  DOUBLED_DEPTH = 128,
  /* Right-hand sides in a task, which repay the packing of its strips. */
  DOUBLED_SLICE = 16 * TILE_REALS,
  /* Problems of a stack in a task: some 10 µs of work or more. */
  FITS_PER_TASK = 256,
};

/* The SVD. */
enum {
  /* Steps of bidiagonalization between two updates. Each pending one adds work to every step. */
  BIDIAGONAL_PANEL = 16,
  /* Up to this order the matrix is in the second-level cache, and a shallower update runs as fast.
   */
  SMALL_BIDIAGONAL = 400,
  SMALL_BIDIAGONAL_PANEL = 8,
  /* The columns of a task, and the tasks of a step, whose partial sums one thread must add. */
  LEAST_SLAB = 64,
  MOST_SLABS = 16,
  /* Roots of a secular equation in a task: some 10 µs of work or more. */
  ROOTS_PER_TASK = 32,
  /* What a division costs, in the flops that `parallel_for` weighs. */
  FLOPS_PER_DIVISION = 24,
};

/* Sparse QR. */
enum {
  /* Up to these many reflectors a front has panels of one and of two times PANEL_BASE, and then of
     four. A wider panel makes the products efficient, but reaches further below the staircase. */
  SMALL_FRONT = 64,
  MEDIUM_FRONT = 256,
  /* Columns that share one reading of a front's reflectors, and stay in cache. */
  REFLECTED_COLUMNS = 8,
};
