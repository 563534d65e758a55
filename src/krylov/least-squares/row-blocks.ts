/**
 * Sweeping over orthonormal rows one at a time is projecting on all of them at once. So a block
 * method (Björck and Elfving 1979, §5) is the point method, on rows made orthonormal by blocks.
 */
import { rankTolerance } from '../../factor/rank';
import { decomposeSingular } from '../../factor/svd/svd';
import { allocate, allocateAlone } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { densify } from '../../kernels/csr';
import { withUnitRows } from '../../kernels/csr-transforms';
import type { Csr } from '../../kernels/kernels';
import { scaleColumns } from '../../kernels/operations';
import { adjoint, columnRange, rowRange, view, type View } from '../../kernels/view';

/** U = T·scale·S, with T block diagonal. In each block, the rows of U are orthonormal or zero. */
interface RowBlocks {
  readonly U: Csr;
  /** y ← Ty. */
  readonly transform: (y: View) => void;
  /** y ← Tᴴy. */
  readonly transformAdjoint: (y: View) => void;
}

/** A range of rows, with the columns in which any of them has an entry. */
interface Block {
  readonly first: number;
  readonly rows: number;
  readonly columns: Int32Array;
}

/** A matrix of zeros that stores every entry of the blocks, and each block as a view of it. */
function blockMatrix(S: Csr, cols: number, blocks: readonly Block[]) {
  const { dtype } = S.values;
  const count = blocks.reduce((sum, { rows, columns }) => sum + rows * columns.length, 0);
  const values = allocateAlone(count, 1, dtype);
  const [pointers, indices] = [new Int32Array(S.rows + 1), new Int32Array(count)];
  const views = blocks.map(({ first, rows, columns }) => {
    const width = columns.length;
    for (let i = first; i < first + rows; i++) {
      indices.set(columns, pointers[i]);
      pointers[i + 1] = pointers[i] + width;
    }
    return view(values.data, dtype, values.offset + pointers[first], rows, width, width, 1);
  });
  return { matrix: { rows: S.rows, cols, pointers, indices, values }, views };
}

function denseBlock(S: Csr, { first, rows, columns }: Block): View {
  const [start, end] = [S.pointers[first], S.pointers[first + rows]];
  const places = new Map(Array.from(columns, (j, place) => [j, place]));
  return densify({
    rows,
    cols: columns.length,
    pointers: S.pointers.slice(first, first + rows + 1).map((pointer) => pointer - start),
    indices: S.indices.slice(start, end).map((j) => places.get(j) as number),
    values: rowRange(S.values, start, end - start),
  });
}

/** A block WΣVᴴ gives U the rows Vᴴ, and T the rows Σ⁻¹Wᴴ, as far as its rank goes. */
function orthonormalize(S: Csr, size: number): { U: Csr; T: Csr } {
  const blocks = Array.from({ length: Math.ceil(S.rows / size) }, (_, k): Block => {
    const [first, rows] = [k * size, Math.min(size, S.rows - k * size)];
    const stored = S.indices.subarray(S.pointers[first], S.pointers[first + rows]);
    return { first, rows, columns: Int32Array.from(new Set(stored)).sort() };
  });
  const squares = blocks.map(({ first, rows }) => ({
    first,
    rows,
    columns: Int32Array.from({ length: rows }, (_, i) => first + i),
  }));
  const [U, T] = [blockMatrix(S, S.cols, blocks), blockMatrix(S, S.rows, squares)];
  blocks.forEach((block, k) => {
    const dense = denseBlock(S, block);
    const { U: W, s, V } = decomposeSingular(dense);
    const least = rankTolerance(Math.max(dense.rows, dense.cols), dense.dtype) * s[0];
    const kept = s.filter((value) => value > least);
    const [left, right] = [W, V].map((vectors) => columnRange(vectors, 0, kept.length));
    scaleColumns(left, left, kept, 'divide');
    kernels().copy(rowRange(U.views[k], 0, kept.length), adjoint(right), 'all');
    kernels().copy(rowRange(T.views[k], 0, kept.length), adjoint(left), 'all');
  });
  return { U: U.matrix, T: T.matrix };
}

export function orthonormalBlocks(S: Csr, scale: number, size: number): RowBlocks {
  const { unit, lengths } = withUnitRows(S);
  kernels().add(lengths, lengths, scale, 0);
  const divide = (y: View, x: View) => kernels().scale(y, x, lengths, 'divide');
  if (size === 1) {
    const transform = (y: View) => divide(y, y);
    return { U: unit, transform, transformAdjoint: transform };
  }
  const { U, T } = orthonormalize(unit, size);
  const work = allocate(S.rows, 1, S.values.dtype);
  return {
    U,
    transform(y) {
      divide(work, y);
      kernels().sparseMultiply(y, T, work, 1, 0);
    },
    transformAdjoint(y) {
      kernels().sparseMultiplyAdjoint(work, T, y, 1, 0);
      divide(y, work);
    },
  };
}
