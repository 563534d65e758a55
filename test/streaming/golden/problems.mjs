/**
 * The problems whose accumulators are in the files beside this one. Those were written once, by
 * version 1 of the format or for `windows` by version 2, and are never written again.
 */
const entry = (i, j) => ((7 * i * i + 13 * i * j + 5 * j * j + 3 * i + j) % 23) - 11;

/** `removed` counts the first rows, which were taken out again; `doublings`, merges with itself. */
export const problems = {
  empty: { rows: 0, cols: 2, options: {} },
  float64: { rows: 20, cols: 3, options: {} },
  float32: { rows: 20, cols: 3, options: { dtype: 'float32', rhs: 1 } },
  complex128: { rows: 20, cols: 3, options: { dtype: 'complex128', rhs: 2 } },
  banded: { rows: 95, cols: 21, options: { bandwidth: 3, rhs: 2 } },
  forgetting: { rows: 40, cols: 3, options: { forgetting: 0.875 } },
  settled: { rows: 1500, cols: 3, options: {} },
  removed: { rows: 95, cols: 21, options: { dtype: 'complex128', bandwidth: 3 }, removed: 4 },
  huge: { rows: 20, cols: 3, options: {}, doublings: 40 },
};

export const windows = {
  window: { rows: 20, cols: 3, options: { window: 8 } },
  'window-filling': { rows: 5, cols: 2, options: { window: 8, dtype: 'complex128', rhs: 2 } },
};

/** Rows of small integers at full width, with b as a matrix. */
export function rowsOf({ rows, cols, options: { dtype, rhs = 1, bandwidth = cols } }) {
  const at = (i, j) =>
    dtype === 'complex128' ? { re: entry(i, j), im: entry(i + 5, j + 2) } : entry(i, j);
  const matrix = (width, cell) =>
    Array.from({ length: rows }, (_, i) => Array.from({ length: width }, (_, j) => cell(i, j)));
  const isInBand = (i, j) => {
    const start = i % (cols - bandwidth + 1);
    return j >= start && j < start + bandwidth;
  };
  return {
    A: matrix(cols, (i, j) => (isInBand(i, j) ? at(i, j) : 0)),
    b: matrix(rhs, (i, j) => entry(i * i + 1, cols + j)),
  };
}
