import { invalid, OrthantError } from '../errors';
import { allocateAlone } from '../kernels/allocate';
import { type DType, DTYPES } from '../kernels/dtype';
import { setEntry } from '../kernels/view';
import { MAX_SPARSE_SIZE, SparseMatrix } from '../matrix/sparse-matrix';
import type { DTypeOptions } from '../matrix/types';
import { integer, oneOf, readOptions } from '../options';

function readGrid(grid: unknown): number[] {
  if (typeof grid === 'number') return [integer(1)(grid, 'grid')];
  if (!Array.isArray(grid) || grid.length < 1 || grid.length > 3) {
    throw invalid('grid', 'a number of points, or an array of one to three', grid);
  }
  return Array.from(grid, (size, axis) => integer(1)(size, `grid[${axis}]`));
}

/**
 * The negative Laplacian on a grid of `n`, `[nx, ny]` or `[nx, ny, nz]` points with zero boundary
 * values: 2, 4 or 6 on the diagonal and −1 for each neighbour. Point (x, y, z) is row
 * x + nx·(y + ny·z). Symmetric positive definite. Linear time.
 *
 * @throws `ERR_INVALID_ARGUMENT`; `ERR_TOO_LARGE` before allocating.
 */
export function laplacian<D extends DType = 'float64'>(
  grid: number | readonly number[],
  options?: DTypeOptions<D>,
): SparseMatrix<NoInfer<D>> {
  const sizes = readGrid(grid);
  const { dtype = 'float64' } = readOptions(options, { dtype: oneOf(DTYPES) });
  const [nx, ny = 1, nz = 1] = sizes;
  const n = nx * ny * nz;
  const count = sizes.reduce((sum, size) => sum + 2 * (n - n / size), n);
  if (count > MAX_SPARSE_SIZE) {
    throw new OrthantError(
      'ERR_TOO_LARGE',
      `a ${sizes.join('×')} grid needs ${count} entries, past the limit of ${MAX_SPARSE_SIZE} for a sparse matrix`,
    );
  }

  const values = allocateAlone(count, 1, dtype);
  const indices = new Int32Array(count);
  const pointers = new Int32Array(n + 1);
  let stored = 0;
  const store = (col: number, value: number) => {
    indices[stored] = col;
    setEntry(values, stored++, 0, value);
  };
  for (let row = 0; row < n; row++) {
    const x = row % nx;
    const y = Math.floor(row / nx) % ny;
    const z = Math.floor(row / (nx * ny));
    if (z > 0) store(row - nx * ny, -1);
    if (y > 0) store(row - nx, -1);
    if (x > 0) store(row - 1, -1);
    store(row, 2 * sizes.length);
    if (x < nx - 1) store(row + 1, -1);
    if (y < ny - 1) store(row + nx, -1);
    if (z < nz - 1) store(row + nx * ny, -1);
    pointers[row + 1] = stored;
  }
  return SparseMatrix.adopt({ rows: n, cols: n, pointers, indices, values });
}
