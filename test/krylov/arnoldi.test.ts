import { expect, it } from 'vitest';
import { laplacian } from '../../src/gallery/index';
import { Arnoldi, arnoldi, Matrix } from '../../src/index';
import { ORTHOGONALIZATION_METHODS } from '../../src/orthogonal/methods';
import { describeBackends, DTYPES, unitRoundoff } from '../support/backends';
import { expectError } from '../support/errors';
import {
  addMultiple,
  adjointOf,
  apply,
  complex,
  denseOf,
  distance,
  integers,
  listOf,
  minus,
  modulus,
  norm,
  rowsOf,
  sparseOf,
  times,
  vectorOf,
} from './arithmetic';
import { diagonalOf, ones, operatorOf, shifted } from './problems';

const columnsOf = (M) => Array.from({ length: M.cols }, (_, j) => listOf(M.column(j)));

/** The largest column of AV − VH relative to ‖A‖, and of VᴴV − I. */
function errors(rows, { V, H }) {
  const [basis, columns] = [rowsOf(V), columnsOf(V)];
  const adjoint = adjointOf(basis);
  const relation = columnsOf(H).map((h, j) => distance(apply(rows, columns[j]), apply(basis, h)));
  const loss = columns.map((v, j) =>
    distance(
      apply(adjoint, v),
      columns.map((_, i) => +(i === j)),
    ),
  );
  return { relation: Math.max(...relation) / norm(rows.flat()), loss: Math.max(...loss) };
}

const isBanded = (H, band) =>
  rowsOf(H).every((row, i) => row.every((z, j) => i <= j + band || modulus(z) === 0));

const trueResiduals = (rows, { values, vectors }) =>
  columnsOf(vectors).map((y, j) =>
    norm(addMultiple(apply(rows, y), times(values[j], complex(-1)), y)),
  );

/** The farthest that any expected value is from a found one. */
const miss = (found, expected) =>
  Math.max(...expected.map((z) => Math.min(...found.map((w) => modulus(minus(w, complex(z)))))));

const square = (n, entry) =>
  Array.from({ length: n }, (_, i) => Array.from({ length: n }, (_, j) => complex(entry(i, j))));
const unit = (n, ...places) => Array.from({ length: n }, (_, i) => +places.includes(i));

describeBackends('arnoldi', () => {
  it('reproduces the example of Leon, Björck and Gander', () => {
    const A = [
      [8, 6, 8, 2, 11, 2],
      [6, 2, 17, 13, 11, 1],
      [8, 17, 6, 10, 8, 1],
      [2, 13, 10, 6, 20, 5],
      [11, 11, 8, 20, 16, 15],
      [2, 1, 1, 5, 15, 20],
    ];
    const result = arnoldi(A, ones(6), 6);
    expect(result.H.get(0, 0)).toBeCloseTo(53, 12);
    expect([result.invariant, result.V.cols, result.H.rows]).toEqual([true, 6, 6]);
    expect(errors(rowsOf(A), result).relation).toBeLessThan(1e-15);
    expect(errors(rowsOf(A), result).loss).toBeLessThan(1e-15);
  });

  for (const dtype of DTYPES) {
    const u = unitRoundoff(dtype);
    const rows = shifted(24, dtype, 1);
    const A = sparseOf(rows, dtype);

    it.each([1, 3])(`keeps the relation with every method, in ${dtype} at width %i`, (width) => {
      const start = denseOf(integers(24, width, dtype, 2), dtype);
      for (const orthogonalization of ORTHOGONALIZATION_METHODS) {
        const result = arnoldi(A, start, 4, { orthogonalization });
        const { V, H, steps, invariant } = result;
        expect([V.dtype, V.cols, H.rows, H.cols, steps, invariant]).toEqual([
          dtype,
          5 * width,
          5 * width,
          4 * width,
          4,
          false,
        ]);
        const { relation, loss } = errors(rows, result);
        expect(relation, orthogonalization).toBeLessThan(4 * u);
        expect(loss, orthogonalization).toBeLessThan(
          (orthogonalization === 'auto' ? 30 : 1000) * u,
        );
        expect(isBanded(H, width), orthogonalization).toBe(true);
      }
    });

    it.each([1, 5, 30])(`fills the whole ${dtype} space from a width of %i, and stops`, (width) => {
      const result = arnoldi(operatorOf(A), denseOf(integers(24, width, dtype, 3), dtype), 1e9);
      expect([result.invariant, result.V.cols, result.steps]).toEqual([
        true,
        24,
        Math.ceil(24 / width),
      ]);
      expect(errors(rows, result).relation).toBeLessThan(8 * u);
      expect(Math.max(...trueResiduals(rows, result.ritz()))).toBeLessThan(
        16 * u * norm(rows.flat()),
      );
    });

    it.each([1, 2])(`reports the true residuals of ${dtype} Ritz pairs at width %i`, (width) => {
      const pairs = arnoldi(A, denseOf(integers(24, width, dtype, 4), dtype), 7).ritz();
      expect(distance(pairs.residuals, trueResiduals(rows, pairs))).toBeLessThan(
        16 * u * norm(rows.flat()),
      );
      expect(Math.min(...pairs.residuals)).toBeGreaterThan(0.01);
      expect(distance(columnsOf(pairs.vectors).map(norm), ones(7 * width))).toBeLessThan(30 * u);
      const sizes = pairs.values.map(modulus);
      expect(sizes).toEqual(sizes.toSorted((a, b) => b - a));
    });

    it(`stops at an invariant ${dtype} subspace with every method`, () => {
      const D = diagonalOf([1, 2, 3, 4, 5, 6, 7, 8], dtype);
      for (const orthogonalization of ORTHOGONALIZATION_METHODS) {
        const result = arnoldi(D, vectorOf(unit(8, 1, 4, 6, 7), dtype), 8, { orthogonalization });
        expect([result.invariant, result.steps, result.V.cols], orthogonalization).toEqual([
          true,
          4,
          4,
        ]);
        expect(miss(result.ritz().values, [2, 5, 7, 8]), orthogonalization).toBeLessThan(200 * u);
      }
    });
  }

  it('narrows a block whose columns are dependent or run out', () => {
    const start = Matrix.from([
      unit(8, 0),
      unit(8, 1, 2, 3),
      unit(8),
      unit(8, 0, 1, 2, 3),
    ]).transpose();
    const result = arnoldi(diagonalOf([1, 2, 3, 4, 5, 6, 7, 8]), start, 8);
    expect([result.invariant, result.steps, result.V.cols]).toEqual([true, 3, 4]);
    expect(miss(result.ritz().values, [1, 2, 3, 4])).toBeLessThan(1e-14);
  });

  it('finds the real spectrum of the Laplacian, exactly real', () => {
    const { values } = arnoldi(laplacian(20), unit(20, 0), 20).ritz();
    expect(
      miss(
        values,
        values.map((_, k) => 2 - 2 * Math.cos(((k + 1) * Math.PI) / 21)),
      ),
    ).toBeLessThan(1e-14);
    expect(values.every(({ im }) => im === 0)).toBe(true);
  });

  it.each([1, 1e-200, 1e200])('finds exact conjugate pairs at scale %d', (scale) => {
    const rows = square(9, (i, j) => scale * (i === j ? 2 : Math.abs(i - j) === 1 ? i - j : 0));
    const { values, vectors } = arnoldi(
      sparseOf(rows),
      unit(9, 0, 3).map((x) => x * scale),
      9,
    ).ritz();
    const exact = values.map((_, k) => ({
      re: 2 * scale,
      im: 2 * scale * Math.cos(((k + 1) * Math.PI) / 10),
    }));
    expect(miss(values, exact)).toBeLessThan(1e-14 * scale);
    for (let j = 0; j < 8; j += 2) {
      expect(values[j + 1]).toEqual({ re: values[j].re, im: -values[j].im });
      expect(distance(vectors.column(j + 1), adjointOf([listOf(vectors.column(j))]).flat())).toBe(
        0,
      );
    }
    expect(values[8].im).toBe(0);
  });

  it('finds the roots of unity, on which plain shifts stall', () => {
    const { values } = arnoldi(
      denseOf(square(12, (i, j) => +(i === (j + 1) % 12))),
      unit(12, 0),
      12,
    ).ritz();
    const angles = values.map((_, k) => (k * Math.PI) / 6);
    expect(
      miss(
        values,
        angles.map((t) => ({ re: Math.cos(t), im: Math.sin(t) })),
      ),
    ).toBeLessThan(1e-14);
  });

  it('gives eigenvectors of a long Jordan block', () => {
    const rows = square(40, (i, j) => +(i === j + 1));
    const residuals = trueResiduals(rows, arnoldi(sparseOf(rows), unit(40, 0), 40).ritz());
    expect(residuals.filter((residual) => residual < 1e-14)).toHaveLength(40);
  });

  it('takes no steps, and a zero matrix', () => {
    const none = arnoldi(laplacian(4), [2, 0, 0, 0], 0);
    expect([none.V.toArray(), none.H.rows, none.H.cols, none.ritz().values]).toEqual([
      [[1], [0], [0], [0]],
      1,
      0,
      [],
    ]);
    expect(arnoldi(Matrix.zeros(3, 3), ones(3), 3).ritz().values).toEqual([{ re: 0, im: 0 }]);
  });

  it('survives a structured clone, and a change to V', () => {
    const result = arnoldi(laplacian(9), unit(9, 0), 4);
    const { values, vectors } = result.ritz();
    result.V.set(0, 0, 7);
    const copy = Arnoldi.adopt(structuredClone(Arnoldi.stateOf(result))).ritz();
    expect([copy.values, copy.vectors.toArray()]).toEqual([values, vectors.toArray()]);
  });

  it('refuses bad input', () => {
    const A = laplacian(3);
    expectError(() => arnoldi(A, [0, 0, 0], 2), 'ERR_INVALID_ARGUMENT', /start is zero/);
    expectError(() => arnoldi(A, [1, NaN, 0], 2), 'ERR_NOT_FINITE', /start\[1\]/);
    expectError(() => arnoldi(A, [1, 1], 2), 'ERR_SHAPE', /start has 2/);
    expectError(() => arnoldi([[1, 2]], [1], 2), 'ERR_SHAPE', /square/);
    expectError(() => arnoldi(A, ones(3), 1.5), 'ERR_INVALID_ARGUMENT', /steps/);
    expectError(
      () => arnoldi(A, ones(3), 1, { sketch: 'count' }),
      'ERR_INVALID_ARGUMENT',
      /sketch/,
    );
    expectError(() => arnoldi(laplacian(1e5), ones(1e5), 1e5), 'ERR_TOO_LARGE', /Krylov basis/);
    expectError(
      () =>
        arnoldi(
          [
            [1.7e308, 1.7e308],
            [1, 1],
          ],
          [1, 1],
          1,
        ),
      'ERR_NOT_FINITE',
      /overflows/,
    );
    expectError(() => new Arnoldi(), 'ERR_INVALID_ARGUMENT', /use arnoldi/);
  });
});
