import './unwritten';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Matrix, QR, qr } from '../../src/index';
import { Random } from '../../src/kernels/random';
import { conjugated } from '../../src/kernels/view';
import { describeBackends, DTYPES, unitRoundoff } from '../support/backends';
import { expectError } from '../support/errors';
import {
  columnsOf,
  distance,
  expectClose,
  expectOrthonormal,
  expectProduct,
  expectTriangular,
  hardInputs,
  METHODS,
  orthogonalityLoss,
  random,
  range,
  rowsOf,
  times,
  weighted,
} from './support';

/** [X Y] with the columns of Y moved to position j. */
function spliced(X, j, Y) {
  const [left, right] = [X.toColumnMajor(), Y.toColumnMajor()];
  const cut = j * X.rows * (X.dtype === 'complex128' ? 2 : 1);
  const data = left.constructor.from([...left.subarray(0, cut), ...right, ...left.subarray(cut)]);
  return Matrix.fromColumnMajor(data, X.rows, X.cols + Y.cols, { dtype: X.dtype });
}

const without = (length, first, count) => range(length).toSpliced(first, count);

/** Each makes one change of `count` at `where`, from 0 to 1, to both the matrix and its factors. */
const changes = {
  update({ A, f }, where, count, seed) {
    const [u, v] = [random(A.rows, count, A.dtype, seed), random(A.cols, count, A.dtype, seed + 1)];
    return { A: A.subtract(weighted(u, () => -1).multiply(v.adjoint())), f: f.update(u, v) };
  },
  insertRows({ A, f }, where, count, seed) {
    const [i, B] = [Math.round(where * A.rows), random(count, A.cols, A.dtype, seed)];
    return { A: spliced(A.transpose(), i, B.transpose()).transpose(), f: f.insertRows(i, B) };
  },
  insertColumns({ A, f }, where, count, seed) {
    const [j, B] = [Math.round(where * A.cols), random(A.rows, count, A.dtype, seed)];
    return { A: spliced(A, j, B), f: f.insertColumns(j, B) };
  },
  deleteRows({ A, f }, where, wanted) {
    const count = Math.min(wanted, A.rows);
    const i = Math.round(where * (A.rows - count));
    return { A: rowsOf(A, without(A.rows, i, count)), f: f.deleteRows(i, count) };
  },
  deleteColumns({ A, f }, where, wanted) {
    const count = Math.min(wanted, A.cols);
    const j = Math.round(where * (A.cols - count));
    return { A: columnsOf(A, without(A.cols, j, count)), f: f.deleteColumns(j, count) };
  },
};

function expectUpdated({ A, f: { Q, R, permutation } }, label = '') {
  const k = Math.min(A.rows, A.cols);
  expect([Q.rows, Q.cols, R.rows, R.cols, R.dtype], label).toEqual([A.rows, k, k, A.cols, A.dtype]);
  expectTriangular(R, label);
  expectOrthonormal(Q, label);
  expectProduct(columnsOf(A, permutation), [Q, R], label);
}

/** The norms that updates hand on are those of the columns, to √u of the sizes they have had. */
function expectNormsFollowed({ A, f }) {
  const { norms = [], scales } = QR.stateOf(f);
  norms.forEach((norm, j) => {
    const error = Math.abs(norm - columnsOf(A, [f.permutation[j]]).norm('frobenius'));
    expect(error).toBeLessThanOrEqual(4 * Math.sqrt(unitRoundoff(A.dtype)) * scales[j]);
  });
}

describeBackends('updating', () => {
  describe.each(DTYPES)('%s', (dtype) => {
    it.each(Object.keys(changes))('%s is right at every shape, place and size', (name) => {
      for (const [m, n] of [
        [0, 0],
        [0, 2],
        [2, 0],
        [1, 1],
        [14, 5],
        [6, 5],
        [6, 6],
        [4, 11],
      ]) {
        const A = random(m, n, dtype);
        for (const pivoting of ['none', 'column']) {
          const f = qr(A, { pivoting });
          for (const [where, count] of [
            [0, 1],
            [0.5, 1],
            [1, 1],
            [0.5, 0],
            [0, 3],
            [0.6, 3],
            [0.4, 9],
          ]) {
            const changed = changes[name]({ A, f }, where, count, 5);
            expectUpdated(changed, `${m}×${n} ${pivoting}: ${count} at ${where}`);
            if (pivoting === 'none')
              expect(changed.f.permutation.join()).toBe(range(changed.A.cols).join());
          }
          expectUpdated({ A, f }, 'the old factorization');
        }
      }
    });

    it('starts from every method', () => {
      const A = random(12, 5, dtype);
      for (const method of METHODS) {
        const f = qr(A, { method, sortRows: true });
        for (const change of Object.values(changes)) expectUpdated(change({ A, f }, 0.5, 2, 5));
      }
    });

    it('changes extreme and deficient matrices by their own rows and columns', () => {
      for (const [kind, A] of Object.entries(hardInputs(10, 4, dtype))) {
        if (kind === 'subnormal') continue;
        const f = qr(A);
        const [row, col] = [rowsOf(A, [2]), columnsOf(A, [3])];
        expectUpdated({ A: spliced(A, 1, col), f: f.insertColumns(1, col) }, kind);
        expectUpdated({ A, f: f.insertRows(0, row).deleteRows(0) }, kind);
        expectUpdated({ A, f: f.deleteColumns(3).insertColumns(3, col) }, kind);
      }
    });

    it('sees that an inserted column lies in the span', () => {
      const A = random(20, 4, dtype);
      for (const B of [A.multiply(random(4, 1, dtype, 2)), Matrix.zeros(20, 1, { dtype })]) {
        const f = qr(A).insertColumns(2, B);
        expectUpdated({ A: spliced(A, 2, B), f });
        expect([f.rank, f.deleteColumns(2).rank]).toEqual([4, 4]);
      }
    });

    it('sees that a deletion or an update drops the rank', () => {
      // Only row 3 holds up column 2.
      const A = weighted(random(9, 4, dtype), (i, j) => +(j !== 2 || i === 3));
      const f = qr(A).deleteRows(3);
      const rest = rowsOf(A, without(9, 3, 1));
      expectUpdated({ A: rest, f });
      expect([qr(A).rank, f.rank]).toEqual([4, 3]);
      const b = random(8, 1, dtype, 2);
      expectProduct(qr(rest).solve(b), [f.solve(b)]);

      const minusE1 = Matrix.from([[0], [-1], [0], [0]], { dtype });
      expect(qr(A).update(columnsOf(A, [1]), minusE1).rank).toBe(3);
    });
  });

  it.each([
    [700, 53],
    [140, 135],
    [150, 150],
    [41, 500],
  ])('is right on a %i×%i matrix, whose factors are written in strips', (m, n) => {
    let current = { A: random(m, n), f: qr(random(m, n)) };
    for (const [step, change] of Object.values(changes).entries()) {
      current = change(current, 0.3, 1 + (step % 2), 5 + 2 * step);
      expectUpdated(current, change.name);
    }
  });

  it('is right after any few changes to any matrix', () => {
    const size = fc.nat(13);
    const step = fc.tuple(fc.constantFrom(...Object.keys(changes)), fc.nat(10), fc.nat(8));
    const pivoting = fc.constantFrom('none', 'column');
    const steps = fc.array(step, { maxLength: 4 });
    const property = fc.property(
      size,
      size,
      fc.constantFrom(...DTYPES),
      pivoting,
      steps,
      (m, n, dtype, pivoting, steps) => {
        let current = { A: random(m, n, dtype), f: qr(random(m, n, dtype), { pivoting }) };
        for (const [index, [name, tenths, count]] of steps.entries()) {
          current = changes[name](current, tenths / 10, count, 5 + 2 * index);
        }
        expectUpdated(current);
        expect(current.f.rank).toBe(Math.min(current.A.rows, current.A.cols));
        expectNormsFollowed(current);
      },
    );
    fc.assert(property, { seed: 1, numRuns: 200 });
  });

  it('stays orthogonal when each new column hands on the errors of all before it', () => {
    // No projection cancels more than half of a column's square, yet the condition number explodes.
    const n = 120;
    const T = weighted(Matrix.from(range(n).map(() => Array(n).fill(1))), (i, j) =>
      i < j ? -0.97 / Math.sqrt(j) : +(i === j),
    );
    const A = qr(random(n + 10, n)).Q.multiply(T);
    let f = qr(columnsOf(A, []));
    for (const j of range(n)) f = f.insertColumns(j, columnsOf(A, [j]));
    expectUpdated({ A, f });
  });

  it('loses nothing when u is subnormal and v is huge', () => {
    const A = weighted(random(6, 3), () => 2 ** -50);
    const [u, v] = [Matrix.from([[3], [-1], [4], [1], [-5], [9]]), Matrix.from([[2], [7], [-1]])]; // prettier-ignore
    const f = qr(A).update(weighted(u, () => 2 ** -1070), weighted(v, () => 2 ** 1020)); // prettier-ignore
    expectUpdated({ A: A.subtract(weighted(u.multiply(v.adjoint()), () => -(2 ** -50))), f });
  });

  it.each([
    ['float64', 3e100, 5.5e207],
    ['float32', 2.5e10, 1.2e28],
  ])('adds a product that just fits in %s, and refuses one that does not', (dtype, u, v) => {
    const matrix = (rows) => Matrix.from(rows, { dtype });
    const { R } = qr(matrix([[0]])).update(matrix([[u]]), matrix([[v]]));
    expect(Math.abs(R.get(0, 0) / u / v - 1)).toBeLessThan(4 * unitRoundoff(dtype));
    const [U, V] = [
      weighted(random(6, 2, dtype, 2), () => u),
      weighted(random(3, 2, dtype, 3), () => 100 * v),
    ];
    expectError(() => qr(random(6, 3, dtype)).update(U, V), 'ERR_NOT_FINITE', /overflows/);
  });

  it('takes a conjugated view', () => {
    const [A, B] = [random(3, 3, 'complex128'), random(3, 1, 'complex128', 2)];
    const conjugate = Matrix.adopt(conjugated(Matrix.viewOf(B)), true);
    expectUpdated({ A: spliced(A, 1, conjugate), f: qr(A).insertColumns(1, conjugate) });
  });

  it('says so when a column whose length overflows cannot be rotated', () => {
    const big = 1.5e308;
    const f = qr([[1, 0, big], [0, 1, big], [0, 0, 0]]); // prettier-ignore
    expect(f.deleteRows(0).R.toArray().flat()).toContain(big);
    expectError(() => f.deleteColumns(0, 2), 'ERR_NOT_FINITE', /overflows/);
    const tilted = qr([[1, 1e-3, 2e-3 * big], [-1e-3, 1, big], [-1e-3, 0, big]]); // prettier-ignore
    expectError(() => tilted.deleteRows(0), 'ERR_NOT_FINITE', /overflows/);
    expectError(() => f.update([-1, -1, 0], [-1e9, 0, 0]), 'ERR_NOT_FINITE', /overflows/);
  });

  it('judges rank by the sizes that the columns have had', () => {
    // Column 1 is once 1e20 times its final size, which leaves nothing of it. Column 0 never is.
    const f = qr(random(8, 2));
    const [big, small] = [[1, 1e20], [1, 1e3]]; // prettier-ignore
    expect([big, small].map((row) => f.insertRows(0, row).deleteRows(0).rank)).toEqual([1, 2]);
    const [u, minusU] = [1, -1].map((sign) => range(8).map((i) => sign * (i + 1)));
    expect([big, small].map((v) => f.update(u, v).update(minusU, v).rank)).toEqual([1, 2]);
    const moved = f
      .insertRows(0, big)
      .insertColumns(0, random(9, 1, 'float64', 3))
      .deleteRows(0);
    expect([0, 1, 2].map((j) => moved.deleteColumns(j).rank)).toEqual([1, 1, 2]);
  });

  it.each([
    [40, 12, 'none'],
    [12, 12, 'column'],
  ])('stays within 1e-12 after 1000 mixed updates of a %i×%i matrix', (m, n, pivoting) => {
    const stream = new Random(7);
    let current = { A: random(m, n), f: qr(random(m, n), { pivoting }) };
    for (let step = 0; step < 1000; step++) {
      const { rows, cols } = current.A;
      const names = ['update', rows > m ? 'deleteRows' : 'insertRows', cols > n ? 'deleteColumns' : 'insertColumns']; // prettier-ignore
      const change = changes[names[stream.bits() % 3]];
      current = change(current, stream.uniform(), 1 + (stream.bits() % 2), 2 * step);
    }
    const { A, f } = current;
    expect(orthogonalityLoss(f.Q)).toBeLessThan(1e-12);
    const residual = distance(columnsOf(A, f.permutation), times(f.Q, f.R));
    expect(residual / A.norm('one')).toBeLessThan(1e-12);
    expect(f.rank).toBe(Math.min(A.rows, A.cols));
  });

  it('takes vectors, and widens to their dtype without mistaking its accuracy', () => {
    const line = qr([[1], [1]]).insertColumns(1, [0, 1]).insertRows(2, [1, 1]); // prettier-ignore
    expectClose(line.update([0, 0, 1], [0, 1]).solve([1, 3, 5]), [1, 2], 1e-14);

    const single = random(9, 3, 'float32');
    const f = qr(single).insertColumns(0, [...single.column(1)]);
    expect([f.R.dtype, f.rank]).toEqual(['float64', 3]);
    const [A, B] = [random(9, 3), random(9, 1, 'complex128')];
    const complex = spliced(Matrix.from(A, { dtype: 'complex128' }), 0, B);
    expectUpdated({ A: complex, f: qr(A).insertColumns(0, B) });
  });

  it('refuses bad arguments, and stays valid', () => {
    const A = random(4, 2);
    const f = qr(A);
    const four = [1, 2, 3, 4];
    expectError(() => f.update([1, 2], [1, 2]), 'ERR_SHAPE', /^u has 2/);
    expectError(() => f.update(four, four), 'ERR_SHAPE', /^v has 4/);
    expectError(() => f.update(A, [1, 2]), 'ERR_SHAPE', /equally many/);
    expectError(() => f.update(four, [1, NaN]), 'ERR_NOT_FINITE', /v\[1\]/);
    expectError(() => f.update([1e200, 0, 0, 0], [1e200, 0]), 'ERR_NOT_FINITE', /overflows/);
    expectError(() => f.insertRows(5, [1, 2]), 'ERR_INVALID_ARGUMENT', /^i must/);
    expectError(() => f.insertRows(0, [[1, 2, 3]]), 'ERR_SHAPE', /3 columns/);
    expectError(() => f.insertRows(0, [[1, Infinity]]), 'ERR_NOT_FINITE', /B\[0\]\[1\]/);
    expectError(() => f.insertColumns(0.5, four), 'ERR_INVALID_ARGUMENT', /^j must/);
    expectError(() => f.insertColumns(0, [1, 2]), 'ERR_SHAPE');
    expectError(() => f.deleteRows(3, 2), 'ERR_INVALID_ARGUMENT', /at most 4/);
    expectError(() => f.deleteColumns(2), 'ERR_INVALID_ARGUMENT', /at most 2/);
    expectError(() => f.deleteColumns(0, -1), 'ERR_INVALID_ARGUMENT', /count/);
    expectUpdated({ A, f });
  });
});
