import { OrthantError } from '../../errors';
import type { Csr } from '../../kernels/kernels';
import { imaginaryAt, realAt, type View } from '../../kernels/view';
import { readOperand } from '../../matrix/input';
import { SparseMatrix } from '../../matrix/sparse-matrix';
import type { MatrixInput, VectorInput } from '../../matrix/types';

const LINES_PER_CHUNK = 1 << 12;

/** The fewest digits that read back as the same double. */
function formatNumber(value: number): string {
  return Object.is(value, -0) ? '-0' : String(value);
}

function formatEntry(A: View, i: number, j: number): string {
  const re = formatNumber(realAt(A, i, j));
  return A.dtype === 'complex128' ? `${re} ${formatNumber(imaginaryAt(A, i, j))}` : re;
}

/** `line` is called with each k below `count`, in order. */
function* chunks(
  format: string,
  { dtype }: View,
  sizes: number[],
  count: number,
  line: (k: number) => string,
): Generator<string> {
  const field = dtype === 'complex128' ? 'complex' : 'real';
  yield `%%MatrixMarket matrix ${format} ${field} general\n${sizes.join(' ')}\n`;
  for (let first = 0; first < count; first += LINES_PER_CHUNK) {
    const length = Math.min(LINES_PER_CHUNK, count - first);
    yield `${Array.from({ length }, (_, k) => line(first + k)).join('\n')}\n`;
  }
}

function arrayChunks(A: View): Iterable<string> {
  const { rows, cols } = A;
  const line = (k: number) => formatEntry(A, k % rows, Math.floor(k / rows));
  return chunks('array', A, [rows, cols], rows * cols, line);
}

function coordinateChunks({ rows, cols, pointers, indices, values }: Csr): Iterable<string> {
  let row = 0;
  return chunks('coordinate', values, [rows, cols, indices.length], indices.length, (k) => {
    while (pointers[row] <= k) row++;
    return `${row} ${indices[k] + 1} ${formatEntry(values, k, 0)}`;
  });
}

/** The text in pieces. A is checked now, and read as the pieces are taken. @internal */
export function matrixMarketChunks(A: unknown): Iterable<string> {
  return A instanceof SparseMatrix
    ? coordinateChunks(SparseMatrix.csrOf(A))
    : arrayChunks(readOperand(A, 'A').view);
}

/**
 * The text of a Matrix Market file: the coordinate format for a `SparseMatrix`, and the array format
 * for any other matrix or a vector. Every number reads back exactly. Linear time.
 *
 * @throws `ERR_TOO_LARGE` for more text than a string holds, which `writeMatrix` can still write.
 */
export function formatMatrixMarket(A: MatrixInput | VectorInput): string {
  let text = '';
  for (const chunk of matrixMarketChunks(A)) {
    try {
      text += chunk;
    } catch (cause) {
      throw new OrthantError('ERR_TOO_LARGE', 'A is too large for one string; use writeMatrix', {
        cause,
      });
    }
  }
  return text;
}
