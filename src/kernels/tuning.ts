/**
 * The constants above the seam that decide speed alone: either side of each gives an answer with the
 * same guarantee. They were measured on an AMD EPYC (Zen 5), where the two sides take equal time.
 */

// Least squares

/** Up to this many columns, calls cost more than flops, so the Gram route takes square fits too. */
export const FEW_COLUMNS = 32;

/** Weighted rows are formed this many entries at a time, which fills half a second-level cache. */
export const WEIGHTED_BLOCK = { entries: 2 ** 16, leastRows: 512 };

/** Up to this many dropped columns, proving each exact costs less than first trying a combination. */
export const FEW_RELATIONS = 4;

/** Beyond this many unknowns to a row, a basis of the row space costs less than n rows of ridge. */
export const MUCH_WIDER = 4;

/** Up to this order, a band is solved as a dense triangle, which takes fewer calls. */
export const DENSE_BAND_ORDER = 128;

/** A window folds its rows in blocks of at least this many, since fewer do not repay the calls. */
export const LEAST_WINDOW_BLOCK = 16;

/** From this many rows to a column, a QR costs less than it saves the fits of a bounded search. */
export const BOUNDED_COMPRESSION = 4;

/**
 * A batch fits its problems together while (m + n)(n + 1) is at most `mostEntries`, so that a vector
 * of them stays in the second-level cache. One call takes enough of them to repay waking the threads.
 */
export const STACKED = { mostEntries: 2 ** 12, entriesPerCall: 2 ** 21 };

// Factorizations

/** Up to this order, inverting a triangle takes less time than the calls of an estimate. */
export const INVERTED_ORDER = 64;

/** From this shape on, QR and then the reduction of R is the faster way to a bidiagonal matrix. */
export const QR_BEFORE_BIDIAGONAL = { rowsPerColumn: 1.6, entries: 2 ** 11 };

/** Up to this order, QR steps on a bidiagonal matrix take less time than the calls of a join. */
export const LARGEST_UNDIVIDED = 32;

/** Pivots are chosen this many at a time, between two updates that run as matrix products. */
export const PIVOT_PANEL = 64;

/** How much faster AᴴA is formed whole than column by column. */
export const GRAM_SPEEDUP = 16;

/** Past this many columns to a row, AᴴA is too large to be worth forming. */
export const WIDEST_GRAM = 2;

/** From this many rows to a column, it is faster to factor first and pivot only the triangle. */
export const QR_BEFORE_PIVOTING = 2;

/** A factorization that may stop starts with this many pivots: fewer are reflected no sooner. */
export const FIRST_PIVOTS = 16;

/** A low rank is looked for in this many columns first, if that is at most a quarter of them. */
export const PROBED_COLUMNS = 64;

/** With this share of dependent columns, pivoting them away takes less time than it saves the SVD. */
export const DEPENDENT_SHARE = 1 / 3;

/** Below this order, calls cost more than flops, and no shortcut to a complete decomposition pays. */
export const SMALL_COMPLETION = 64;

/** The columns of a panel of reflectors, up to each order: wider ones cost flops in T and serial time. */
export const REFLECTOR_PANELS = [
  { order: 48, width: 8 },
  { order: 288, width: 16 },
  { order: 1536, width: 32 },
  { order: Infinity, width: 64 },
];

/** A leaf of TSQR of this size stays in the second-level cache while it is factored. */
export const LEAF_BYTES = 2 ** 19;

/** From this shape on, the passes of Cholesky QR beat reflectors, whose panels are slow when tall. */
export const CHOLESKY_SHAPE = { rowsPerColumn: 16, entries: 2 ** 14 };

// Sparse QR

export const SPARSE_FRONTS = {
  /** Merged fronts may store this many zeros, and this share of their entries besides. */
  freeZeros: 96,
  zeroShare: 0.1,
  /** A very tall front is cut into groups this many times as tall as wide, or of this many entries. */
  tallness: 8,
  groupEntries: 2 ** 16,
  /** The time that any front takes, in flops of a large one. */
  overheadFlops: 1e5,
  /** Subtrees are cut into about this many tasks, so that the last to finish is short. */
  tasks: 32,
};

/** Past this many more columns than rows, the QR of Aᴴ usually costs less than the null space of A. */
export const FEW_NULL_VECTORS = 32;

/** The most rows that are set aside from a sparse QR. Each costs a dense column, and a solve. */
export const MOST_BORDER_ROWS = 256;

/** What a refined fit costs, in the flops of a dense one. A sparse call has `perCall` more to pay. */
export const SPARSE_ROUTE = {
  perDenseEntry: 700,
  perSparseEntry: 5e4,
  perSparseFlop: 2,
  perCall: 3e7,
};

// Orthogonalization

/** The methods by blocks take this many columns at once, and a big panel this many blocks. */
export const BLOCK_COLUMNS = 16;
export const BLOCKS_PER_PANEL = 4;

/** A block is multiplied in place through a buffer of this many rows, which stays in cache. */
export const BUFFERED_ROWS = 4096;

// Krylov methods

/** The columns of a big panel of two-stage GMRES. Convergence within one is seen only at its end. */
export const BIG_PANEL_COLUMNS = 64;

/** A Krylov basis with fewer entries stays in cache, where a pass over it costs less than a call. */
export const CACHED_BASIS_ENTRIES = 2 ** 17;

/**
 * Grids have sizes like 2ᵏ, at which a row of the basis would crowd into one cache set. So columns of
 * at least `least` entries lie `extra` more than a `multiple` apart.
 */
export const BASIS_PADDING = { least: 1024, multiple: 64, extra: 24 };

// Models

/** A curve is first fitted to one point in `stride`, where that leaves at least `leastRows`. */
export const CURVE_SAMPLE = { stride: 32, leastRows: 512 };
