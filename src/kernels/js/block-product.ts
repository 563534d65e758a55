/**
 * The inner loops of every product. Operands are packed into slivers, as in Goto and van de Geijn
 * (2008), so that the loop that does the work sees one type of array and no strides.
 */
import { transposed, type View, view } from '../view';

/** The most rows and columns of a block. */
export const BLOCK = 192;
const DEPTH = 128;
const TILE = 4;

const left = new Float64Array(BLOCK * DEPTH);
const right = new Float64Array(BLOCK * DEPTH);
const sums = new Float64Array(BLOCK * BLOCK);

/** Copies `depth` columns of A from `first`, `TILE` rows at a time. The last row pads its sliver. */
function pack(packed: Float64Array, A: View, first: number, depth: number): void {
  const { data, rows, rowStride, colStride } = A;
  for (let i = 0, next = 0; i < rows; i += TILE) {
    const second = Math.min(1, rows - 1 - i) * rowStride;
    const third = Math.min(2, rows - 1 - i) * rowStride;
    const fourth = Math.min(3, rows - 1 - i) * rowStride;
    let index = A.offset + i * rowStride + first * colStride;
    for (let p = 0; p < depth; p++, index += colStride, next += TILE) {
      packed[next] = data[index];
      packed[next + 1] = data[index + second];
      packed[next + 2] = data[index + third];
      packed[next + 3] = data[index + fourth];
    }
  }
}

// prettier-ignore
function addTile(at: number, height: number, a: number, b: number, depth: number): void {
  let s00 = 0, s10 = 0, s20 = 0, s30 = 0;
  let s01 = 0, s11 = 0, s21 = 0, s31 = 0;
  for (; depth > 0; depth--, a += TILE, b += TILE) {
    const a0 = left[a], a1 = left[a + 1], a2 = left[a + 2], a3 = left[a + 3];
    const b0 = right[b], b1 = right[b + 1];
    s00 += a0 * b0; s10 += a1 * b0; s20 += a2 * b0; s30 += a3 * b0;
    s01 += a0 * b1; s11 += a1 * b1; s21 += a2 * b1; s31 += a3 * b1;
  }
  sums[at] += s00; sums[at + 1] += s10; sums[at + 2] += s20; sums[at + 3] += s30;
  at += height;
  sums[at] += s01; sums[at + 1] += s11; sums[at + 2] += s21; sums[at + 3] += s31;
}

/** AB for real A and B of at most `BLOCK` rows and columns, valid until the next call. */
export function blockProduct(A: View, B: View, isUpper: boolean): View {
  const height = Math.ceil(A.rows / TILE) * TILE;
  sums.fill(0, 0, height * (B.cols + (B.cols & 1)));
  for (let p = 0; p < A.cols; p += DEPTH) {
    const depth = Math.min(DEPTH, A.cols - p);
    pack(left, A, p, depth);
    pack(right, transposed(B), p, depth);
    for (let j = 0; j < B.cols; j += 2) {
      for (let i = 0; i < (isUpper ? j + 1 : A.rows); i += TILE) {
        addTile(i + j * height, height, i * depth, (j & ~3) * depth + (j & 3), depth);
      }
    }
  }
  return view(sums, 'float64', 0, A.rows, B.cols, 1, height);
}
