/**
 * The inner loops of every product: C ← αAB + βC for one block of real operands.
 *
 * A tile of C is summed in local variables. It is 3×2 because that is the most V8 keeps in the
 * sixteen registers of x64: 4×2 runs at half the speed. Operands are first packed (Goto and van de
 * Geijn 2008) into arrays that are constants to the compiler, and `| 0` spares it overflow checks.
 */
import { countFlops } from '../monitor';
import type { View } from '../view';

/** The most rows and columns of a block of C, and the most terms in each of its sums. */
export const BLOCK = 258;
export const DEPTH = 256;

const left = new Float64Array(BLOCK * DEPTH);
const right = new Float64Array(BLOCK * DEPTH);

/** Three rows at a time, column by column. The last row is repeated to fill its tile. */
function packLeft({ data, offset, rows, cols, rowStride, colStride }: View): void {
  for (let i = 0, next = 0; i < rows; i += 3) {
    const second = i + 1 < rows ? rowStride : 0;
    const third = i + 2 < rows ? 2 * rowStride : 0;
    for (let p = 0, a = offset + i * rowStride; p < cols; p++, a += colStride, next += 3) {
      left[next] = data[a];
      left[next + 1] = data[a + second];
      left[next + 2] = data[a + third];
    }
  }
}

/** Likewise, two columns at a time. */
function packRight({ data, offset, rows, cols, rowStride, colStride }: View): void {
  for (let j = 0, next = 0; j < cols; j += 2) {
    const second = j + 1 < cols ? colStride : 0;
    for (let p = 0, b = offset + j * colStride; p < rows; p++, b += rowStride, next += 2) {
      right[next] = data[b];
      right[next + 1] = data[b + second];
    }
  }
}

function update(data: View['data'], index: number, term: number, beta: number): void {
  data[index] = beta === 0 ? term : term + beta * data[index];
}

/** The first `rows` rows of columns j and j + 1 of C, from the packed operands. */
function multiplyStrip(
  C: View,
  j: number,
  rows: number,
  depth: number,
  alpha: number,
  beta: number,
) {
  const { data, rowStride: down, colStride: across } = C;
  const isPair = j + 1 < C.cols;
  const end = ((j + 2) * depth) | 0;
  for (let a = 0, c = C.offset + j * across; rows > 0; rows -= 3, c += 3 * down) {
    // prettier-ignore
    let s00 = 0, s10 = 0, s20 = 0, s01 = 0, s11 = 0, s21 = 0;
    for (let b = (j * depth) | 0; b < end; a = (a + 3) | 0, b = (b + 2) | 0) {
      const b0 = right[b];
      const b1 = right[(b + 1) | 0];
      const a0 = left[a];
      const a1 = left[(a + 1) | 0];
      const a2 = left[(a + 2) | 0];
      s00 += a0 * b0;
      s01 += a0 * b1;
      s10 += a1 * b0;
      s11 += a1 * b1;
      s20 += a2 * b0;
      s21 += a2 * b1;
    }
    update(data, c, alpha * s00, beta);
    if (rows > 1) update(data, c + down, alpha * s10, beta);
    if (rows > 2) update(data, c + 2 * down, alpha * s20, beta);
    if (!isPair) continue;
    update(data, c + across, alpha * s01, beta);
    if (rows > 1) update(data, c + across + down, alpha * s11, beta);
    if (rows > 2) update(data, c + across + 2 * down, alpha * s21, beta);
  }
}

/** With one column in C each entry of A is used once, so it is read where it is. */
function multiplyVector(C: View, A: View, x: View, alpha: number, beta: number): void {
  const { data: cs, rowStride: down } = C;
  const { data: as, cols: depth, rowStride, colStride } = A;
  const { data: xs, offset: xFirst, rowStride: xStep } = x;
  let row = A.offset;
  for (let rows = C.rows, c = C.offset; rows > 0; rows -= 3, c += 3 * down, row += 3 * rowStride) {
    const second = rows > 1 ? rowStride : 0;
    const third = rows > 2 ? 2 * rowStride : 0;
    // prettier-ignore
    let s0 = 0, s1 = 0, s2 = 0;
    for (let p = 0, a = row, b = xFirst; p < depth; p++, a += colStride, b += xStep) {
      const factor = xs[b];
      s0 += as[a] * factor;
      s1 += as[a + second] * factor;
      s2 += as[a + third] * factor;
    }
    update(cs, c, alpha * s0, beta);
    if (rows > 1) update(cs, c + down, alpha * s1, beta);
    if (rows > 2) update(cs, c + 2 * down, alpha * s2, beta);
  }
}

/** With `isUpper`, tiles below the diagonal are skipped. */
export function multiplyBlock(
  C: View,
  A: View,
  B: View,
  alpha: number,
  beta: number,
  isUpper: boolean,
): void {
  countFlops(2 * C.rows * C.cols * A.cols);
  if (C.cols === 1) return multiplyVector(C, A, B, alpha, beta);
  packLeft(A);
  packRight(B);
  for (let j = 0; j < C.cols; j += 2) {
    multiplyStrip(C, j, isUpper ? Math.min(j + 2, C.rows) : C.rows, A.cols, alpha, beta);
  }
}
