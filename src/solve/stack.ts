import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { rowRange, transposed, type View } from '../kernels/view';

/** The blocks one above another in a new matrix, with zeros below them up to `rows`. */
export function stack(
  blocks: readonly View[],
  rows = blocks.reduce((total, part) => total + part.rows, 0),
): View {
  const stacked = allocate(rows, blocks[0].cols, blocks[0].dtype);
  let first = 0;
  for (const part of blocks) {
    kernels().copy(rowRange(stacked, first, part.rows), part, 'all');
    first += part.rows;
  }
  return stacked;
}

/** The blocks side by side, in a new matrix. */
export function beside(blocks: readonly View[]): View {
  return transposed(stack(blocks.map(transposed)));
}
