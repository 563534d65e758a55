import { imaginaryAt, realAt, type View } from '../kernels/view';
import { shapeOf } from './checks';

/** Rows or columns shown at each end of a matrix too large to print whole. */
const EDGE = 4;

/** The indices to show, with `undefined` for the gap. */
function shown(count: number): (number | undefined)[] {
  const run = (first: number, length: number) => Array.from({ length }, (_, k) => first + k);
  if (count <= 2 * EDGE + 2) return run(0, count);
  return [...run(0, EDGE), undefined, ...run(count - EDGE, EDGE)];
}

function formatNumber(value: number): string {
  const rounded = Number(value.toPrecision(6));
  const size = Math.abs(rounded);
  return size >= 1e6 || (size > 0 && size < 1e-4) ? rounded.toExponential() : String(rounded);
}

function formatEntry(A: View, i: number, j: number): string {
  const re = formatNumber(realAt(A, i, j));
  if (A.dtype !== 'complex128') return re;
  const im = imaginaryAt(A, i, j);
  return `${re}${im < 0 ? '-' : '+'}${formatNumber(Math.abs(im))}i`;
}

/** Aligned columns of six significant digits; of a large matrix, the corners. */
export function formatMatrix(A: View): string {
  const title = `Matrix ${shapeOf(A)} ${A.dtype}`;
  if (A.rows * A.cols === 0) return `${title} []`;
  const columns = shown(A.cols);
  const cells = shown(A.rows).map((i) =>
    columns.map((j) => (i === undefined ? '⋮' : j === undefined ? '…' : formatEntry(A, i, j))),
  );
  const widths = columns.map((_, k) => Math.max(...cells.map((row) => row[k].length)));
  const lines = cells.map((row) => row.map((cell, k) => cell.padStart(widths[k])).join('  '));
  return `${title} [\n  ${lines.join('\n  ')}\n]`;
}
