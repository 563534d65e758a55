import { expect, it } from 'vitest';
import { laplacian } from '../../src/gallery/index';
import { configure, Matrix, SparseMatrix } from '../../src/index';
import { allocate } from '../../src/kernels/allocate';
import { kernels } from '../../src/kernels/backend';
import { densify } from '../../src/kernels/csr';
import { sparseAdjoint } from '../../src/kernels/csr-transforms';
import { clone, entryNorm } from '../../src/kernels/operations';
import { Random } from '../../src/kernels/random';
import { column, columnRange, conjugated, reversedRows, transposed } from '../../src/kernels/view';
import {
  addMultiple,
  adjointOf,
  apply,
  complex,
  conjugate,
  denseOf,
  distance,
  dot,
  integers,
  minus,
  over,
  plus,
  relativeError,
  rowsOf,
  sparseOf,
  times,
} from '../krylov/arithmetic';
import { describeInstructionSets, DTYPES, unitRoundoff } from '../support/backends';

const csrOf = (rows, dtype) => SparseMatrix.csrOf(sparseOf(rows, dtype));
const viewOf = (rows, dtype) => Matrix.viewOf(denseOf(rows, dtype));
const read = (A) => rowsOf(Matrix.adopt(A, true));
const columnsOf = (rows) => rows[0].map((_, j) => rows.map((row) => row[j]));

/** The same entries: column-major, row-major, and upside down in memory. */
const layouts = [
  (A) => clone(A),
  (A) => transposed(clone(transposed(A))),
  (A) => reversedRows(clone(reversedRows(A))),
];
/** An input may also be conjugated. */
const inputLayouts = [...layouts, (A) => conjugated(clone(conjugated(A)))];

/** Diagonally dominant, with a full first row and a full last one. */
function dominant(n, dtype) {
  const rows = integers(n, n, dtype, 1, 0.25);
  [rows[0], rows[n - 1]] = integers(2, n, dtype, 2);
  rows.forEach((row, i) => (row[i] = plus(row[i], complex(4 * n))));
  return rows;
}

/** (D + L)D⁻¹(D + U)x. */
function applyFactors(rows, weights, x) {
  const triangle = (keeps) =>
    rows.map((row, i) =>
      row.map((z, j) => (i === j ? over(complex(1), weights[i]) : keeps(i, j) ? z : complex(0))),
    );
  const y = apply(
    triangle((i, j) => i < j),
    x,
  ).map((z, i) => times(z, weights[i]));
  return apply(
    triangle((i, j) => i > j),
    y,
  );
}

describeInstructionSets('kernels on sparse rows', ({ backend }) => {
  for (const dtype of DTYPES) {
    const u = unitRoundoff(dtype);

    it(`multiplies ${dtype} blocks of every width exactly, at any strides`, () => {
      const rows = integers(13, 9, dtype, 1, 0.3);
      for (let width = 1; width <= 9; width++) {
        const [X, Y] = [integers(9, width, dtype, 2), integers(13, width, dtype, 3)];
        const expected = columnsOf(X).flatMap((x, j) =>
          addMultiple(
            apply(rows, x).map((z) => times(z, complex(2))),
            -3,
            columnsOf(Y)[j],
          ),
        );
        inputLayouts.forEach((layout, k) => {
          const result = layouts[(k + width) % 3](viewOf(Y, dtype));
          kernels().sparseMultiply(result, csrOf(rows, dtype), layout(viewOf(X, dtype)), 2, -3);
          expect(distance(columnsOf(read(result)).flat(), expected)).toBe(0);
        });
      }
    });

    it(`multiplies by a ${dtype} adjoint exactly, at any strides`, () => {
      const [rows, x, y] = [
        integers(13, 9, dtype, 1, 0.3),
        integers(13, 1, dtype, 2),
        integers(9, 1, dtype, 3),
      ];
      const image = apply(adjointOf(rows), x.flat());
      inputLayouts.forEach((layout, k) => {
        const [result, beta] = [layouts[k % 3](viewOf(y, dtype)), k % 2 ? 0 : -3];
        if (beta === 0) kernels().fill(result, NaN, NaN);
        kernels().sparseMultiplyAdjoint(
          result,
          csrOf(rows, dtype),
          layout(viewOf(x, dtype)),
          2,
          beta,
        );
        expect(
          distance(read(result).flat(), addMultiple(addMultiple(image, 1, image), beta, y.flat())),
        ).toBe(0);
      });
    });

    it(`transposes and conjugates ${dtype}`, () => {
      const rows = integers(13, 9, dtype, 1, 0.2);
      const adjoint = read(densify(sparseAdjoint(csrOf(rows, dtype))));
      expect(distance(adjoint.flat(), adjointOf(rows).flat())).toBe(0);
    });

    it(`inverts the two ${dtype} triangles, in place too`, () => {
      const rows = dominant(12, dtype);
      const weights = viewOf(
        rows.map((row, i) => [over(complex(1.5), row[i])]),
        dtype,
      );
      const X = integers(12, 3, dtype, 4);
      inputLayouts.forEach((layout, k) => {
        const input = layout(viewOf(X, dtype));
        const Y = k === 0 ? input : layouts[k % 3](allocate(12, 3, dtype));
        kernels().sweepTriangles(Y, csrOf(rows, dtype), layout(weights), input);
        const back = columnsOf(read(Y)).flatMap((y) => applyFactors(rows, read(weights).flat(), y));
        expect(relativeError(back, columnsOf(X).flat())).toBeLessThan(8 * u);
      });
    });

    it.each([false, true])(`projects onto ${dtype} rows in turn, backward: %s`, (backward) => {
      const rows = integers(7, 10, dtype, 5, 0.4).with(3, new Array(10).fill(complex(0)));
      const [start, given] = [integers(10, 1, dtype, 6), integers(7, 1, dtype, 7)];
      inputLayouts.forEach((layout, k) => {
        const c = k === 1 ? undefined : layout(viewOf(given, dtype));
        let expected = start.flat();
        const steps = [];
        for (const i of backward ? [...rows.keys()].reverse() : rows.keys()) {
          steps[i] = minus(
            c ? given[i][0] : complex(0),
            times(complex(0.5), dot(rows[i], expected)),
          );
          expected = addMultiple(expected, times(complex(0.125), steps[i]), rows[i].map(conjugate));
        }
        const t = k === 0 ? c : layouts[k % 3](allocate(7, 1, dtype));
        const h = layouts[k % 3](viewOf(start, dtype));
        kernels().projectRows(t, h, csrOf(rows, dtype), c, 0.5, 0.125, backward);
        expect(relativeError(read(h).flat(), expected)).toBeLessThan(8 * u);
        expect(relativeError(read(t).flat(), steps)).toBeLessThan(8 * u);
      });
    });

    it(`finds ${dtype} factors whose product agrees wherever an entry is stored`, () => {
      const rows = dominant(16, dtype);
      const [S, weights] = [csrOf(rows, dtype), allocate(16, 1, dtype)];
      expect(kernels().incompleteLU(S, weights)).toBe(16);
      const factors = read(densify(S));
      const M = columnsOf(
        rowsOf(Matrix.identity(16)).map((e) => applyFactors(factors, read(weights).flat(), e)),
      );
      const onPattern = M.flatMap((row, i) =>
        row.map((z, j) => (rows[i][j].re || rows[i][j].im ? z : complex(0))),
      );
      expect(relativeError(onPattern, rows.flat())).toBeLessThan(8 * u);
      expect(relativeError(M.flat(), rows.flat())).toBeGreaterThan(1e-4);
    });

    it(`stops at a ${dtype} pivot that is absent or cancels`, () => {
      const usable = (rows) => kernels().incompleteLU(csrOf(rows, dtype), allocate(2, 1, dtype));
      expect(
        usable([
          [0, 1],
          [1, 1],
        ]),
      ).toBe(0);
      expect(
        usable([
          [1, 1],
          [1, 0],
        ]),
      ).toBe(1);
      expect(
        usable([
          [2, 4],
          [1, 2],
        ]),
      ).toBe(1);
    });
  }

  if (backend !== 'native') return;

  it('gives the same bits on one thread and on several', () => {
    const S = SparseMatrix.csrOf(laplacian([250, 250]));
    const X = new Random(1).gaussian(S.cols, 3, 'float64');
    const [one, several] = [1, 3].map((threads) => {
      configure({ threads });
      const Y = allocate(S.rows, 4, 'float64');
      kernels().sparseMultiply(columnRange(Y, 0, 3), S, X, 1, 0);
      kernels().sparseMultiplyAdjoint(column(Y, 3), S, column(X, 0), 1, 0);
      return Y;
    });
    const bytes = (Y) => Buffer.from(Matrix.adopt(Y, true).toColumnMajor().slice().buffer);
    expect(bytes(one).equals(bytes(several))).toBe(true);
    // S is symmetric, so the scattered sums of several ranges must add up to the plain product.
    kernels().add(column(one, 3), column(one, 0), -1, 1);
    expect(entryNorm(column(one, 3), 'max')).toBeLessThan(1e-13);
  });
});
