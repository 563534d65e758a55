import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { isTall } from '../../src/factor/factorize';
import { leafCount } from '../../src/factor/householder-qr';
import { lauchli, randsvd } from '../../src/gallery/index';
import { configure, lq, Matrix, ql, QR, qr, rq, SparseMatrix } from '../../src/index';
import { describeBackends, describeInstructionSets, DTYPES } from '../support/backends';
import { expectError } from '../support/errors';
import {
  columnsOf,
  distance,
  expectClose,
  expectOrthonormal,
  expectProduct,
  expectQR,
  expectTriangular,
  hardInputs,
  lapackTypes,
  METHODS,
  pick,
  random,
  range,
  ratio,
  rowsOf,
  THRESHOLD,
  times,
  weighted,
} from './support';

/** The fewest rows for which `holds` is true of a matrix of n columns. */
function firstHeight(n, dtype, holds) {
  const like = Matrix.viewOf(Matrix.zeros(1, n, { dtype }));
  let rows = n;
  while (!holds({ ...like, rows })) rows++;
  return rows;
}

const flipped = (A) => pick(A, range(A.rows).reverse(), range(A.cols).reverse());

describeBackends('qr', () => {
  describe.each(DTYPES)('%s', (dtype) => {
    it("meets LAPACK's ratios on its matrix types, by every method", () => {
      const shapes = [[0, 0], [0, 3], [3, 0], [1, 1], [1, 5], [5, 1], [2, 3], [10, 10], [50, 5], [5, 50], [35, 17]]; // prettier-ignore
      for (const [m, n] of shapes) {
        for (const [type, A] of Object.entries(lapackTypes(m, n, dtype))) {
          for (const method of METHODS)
            expectQR(A, qr(A, { method }), `${m}×${n} ${type} ${method}`);
        }
      }
    });

    it('meets them on both sides of the edges of panels and tiles', () => {
      for (const n of [7, 8, 9, 15, 16, 17, 23, 24, 25, 31, 32, 33, 47, 49, 63, 64, 65, 96, 97]) {
        const A = random(n + (n % 3), n, dtype);
        const method = n % 2 ? 'cholesky' : 'givens';
        expectQR(A, qr(A), `${n}`);
        expectQR(A, qr(A, { method }), `${n} ${method}`);
      }
    });

    it('factors extreme, graded and deficient matrices by every method', () => {
      for (const [m, n] of [
        [30, 6],
        [9, 9],
        [4, 7],
      ]) {
        for (const [kind, A] of Object.entries(hardInputs(m, n, dtype))) {
          for (const method of METHODS)
            expectQR(A, qr(A, { method }), `${m}×${n} ${kind} ${method}`);
        }
      }
    });

    it("factors them too where 'auto' tries Cholesky QR first", () => {
      const m = firstHeight(6, dtype, isTall);
      for (const [kind, A] of Object.entries(hardInputs(m, 6, dtype))) expectQR(A, qr(A), kind);
    });

    it("is right on both sides of each switch of 'auto'", () => {
      const n = 12;
      const tall = firstHeight(n, dtype, isTall);
      const leafy = firstHeight(n, dtype, (A) => leafCount(A) > 1);
      // No Gram matrix can certify a zero column.
      const withZero = (m) => weighted(random(m, n, dtype), (i, j) => +(j !== 3));
      const cases = [
        [random(tall - 1, n, dtype), 'householder'],
        [random(tall, n, dtype), 'cholesky'],
        [randsvd(tall, n, { cond: dtype === 'float32' ? 1e4 : 1e11, dtype }), 'cholesky'],
        [withZero(leafy - 1), 'householder'],
        [withZero(leafy + 1), 'tsqr'],
      ];
      for (const [A, method] of cases) {
        const f = qr(A);
        expect(f.method).toBe(method);
        expectQR(A, f, method);
      }
    });

    it.each(METHODS)('applies Q by %s as the full Q would', (method) => {
      for (const [m, n] of [
        [21, 8],
        [8, 8],
        [5, 9],
        [4, 0],
      ]) {
        const f = qr(random(m, n, dtype), { method });
        const [full, k] = [f.fullQ(), Math.min(m, n)];
        expectOrthonormal(full);
        expectProduct(f.Q, [columnsOf(full, range(k))]);
        const B = random(m, 3, dtype, 2);
        expectProduct(f.applyQ(B), [full, B]);
        expectProduct(f.applyQAdjoint(B), [full.adjoint(), B]);
        expectProduct(f.applyQ(rowsOf(B, range(k))), [f.Q, rowsOf(B, range(k))]);
      }
    });

    it('applies a tree of several leaves', () => {
      const m = firstHeight(8, dtype, (A) => leafCount(A) > 2) + 1;
      const A = random(m, 8, dtype);
      const f = qr(A, { method: 'tsqr' });
      const rotated = f.applyQAdjoint(A);
      expectProduct(A, [f.Q, rowsOf(rotated, range(8))]);
      expectProduct(A, [f.applyQ(rotated)]);
      expectProduct(A, [f.applyQ(f.R)]);
    });

    it.each(METHODS)('solves by %s with a small backward error', (method) => {
      for (const [m, n] of [
        [30, 7],
        [12, 12],
        [6, 15],
      ]) {
        const { dense, tiny, huge } = lapackTypes(m, n, dtype);
        for (const A of [dense, tiny, huge]) {
          // In the range of Aᴴ, x is the solution of least norm.
          const x = dense.adjoint().multiply(random(m, 2, dtype));
          const error = distance(qr(A, { method }).solve(A.multiply(x)), x);
          expect(ratio(error, Math.max(m, n), x.norm('one'), dtype)).toBeLessThan(THRESHOLD);
        }
      }
    });

    it('gives lq, rq and ql', () => {
      for (const [m, n] of [
        [9, 4],
        [6, 6],
        [4, 9],
        [0, 2],
      ]) {
        const A = random(m, n, dtype);
        const [l, r, q] = [lq(A), rq(A, { method: 'givens' }), ql(A, { method: 'cholesky' })];
        expectProduct(A, [l.L, l.Q]);
        expectProduct(A, [r.R, r.Q]);
        expectProduct(A, [q.Q, q.L]);
        for (const Q of [l.Q.adjoint(), r.Q.adjoint(), q.Q]) expectOrthonormal(Q);
        for (const R of [l.L.adjoint(), flipped(r.R.adjoint()), flipped(q.L)]) expectTriangular(R);
      }
    });
  });

  it('gives the one R of a full-rank matrix by every method', () => {
    const A = [[12, -51, 4], [6, 167, -68], [-4, 24, -41]]; // prettier-ignore
    const R = [[14, 21, -14], [0, 175, -70], [0, 0, 35]]; // prettier-ignore
    for (const method of METHODS) expectClose(qr(A, { method }).R, R, 1e-13);
  });

  it("solves Läuchli's problem, whose normal equations are singular", () => {
    const A = lauchli(5, { epsilon: 1e-9 });
    const ones = [1, 1, 1, 1, 1];
    for (const method of METHODS)
      expectClose(qr(A, { method }).solve(A.multiply(ones)), ones, 1e-6);
  });

  it("reproduces Golub and Van Loan's examples 5.3.1 and 5.6.1, and problem 5.7.2", () => {
    const graded = qr([[1, 0], [0, 1e-6], [0, 0]]); // prettier-ignore
    expectClose(graded.solve([1, 0, 1]), [1, 0], 1e-16);
    expect(graded.cond() / 1e6).toBeCloseTo(1, 14);
    const f = qr([[1, 2], [3, 4], [5, 6], [7, 8]]); // prettier-ignore
    expectClose(f.solve([1, 0, 0, 0]), [-1, 0.85], 1e-14);
    const tail = f.applyQAdjoint([1, 0, 0, 0]).slice(2);
    expect(Math.hypot(...tail)).toBeCloseTo(Math.sqrt(0.3), 14);
    expectClose(qr([[1, 2, 3]]).solve([1]), [1 / 14, 2 / 14, 3 / 14], 1e-16);
  });

  it('solves a deficient problem in the least norm without pivoting', () => {
    for (const method of METHODS) {
      const f = qr([[1, 2], [2, 4], [3, 6]], { method }); // prettier-ignore
      expect(f.rank).toBe(1);
      expectClose(f.solve([1, 2, 3]), [0.2, 0.4], 1e-15);
      expectClose(qr([[0, 1], [0, 1], [0, 1]], { method }).solve([1, 2, 3]), [0, 2], 1e-15); // prettier-ignore
      expectClose(qr(Matrix.zeros(3, 2), { method }).solve([1, 2, 3]), [0, 0], 0);
    }
  });

  it('solves where the sizes of A and b are at opposite ends of the range', () => {
    const f = qr([[1e-300, 0], [0, 1e300]]); // prettier-ignore
    const x = f.solve([1e-10, 1e10]);
    expectClose([x[0] / 1e290, x[1] / 1e-290], [1, 1], 1e-15);
    expectError(() => f.solve([1e300, 0]), 'ERR_NOT_FINITE', /solution overflows/);
  });

  it('keeps the band of a banded matrix under Givens rotations', () => {
    const A = weighted(random(20, 20), (i, j) => +(i - j <= 2 && j - i <= 1));
    const f = qr(A, { method: 'givens' });
    expectQR(A, f);
    expect(weighted(f.R, (i, j) => +(j - i > 3)).norm()).toBe(0);
  });

  it('widens to the dtype of an argument', () => {
    const B = random(12, 2, 'complex128');
    for (const method of METHODS) {
      const f = qr(random(12, 4), { method, pivoting: 'column', sortRows: true });
      expectProduct(f.applyQAdjoint(B), [f.fullQ().adjoint(), B]);
      expectProduct(f.solve(times(random(12, 4), rowsOf(B, range(4)))), [rowsOf(B, range(4))]);
    }
    const x = qr(Matrix.from([[2], [0]], { dtype: 'float32' })).solve([1e300, 1]);
    expect(x).toEqual(Float64Array.of(5e299));
  });

  it('factors any small matrix of awkward entries', () => {
    const entry = fc.oneof(fc.integer({ min: -2, max: 2 }), fc.double({ min: -1e200, max: 1e200, noNaN: true })); // prettier-ignore
    const size = fc.integer({ min: 1, max: 6 });
    const rows = size.chain((n) =>
      fc.array(fc.array(entry, { minLength: n, maxLength: n }), { minLength: 1, maxLength: 6 }),
    );
    const pivoting = fc.constantFrom('none', 'column', 'strong');
    const options = fc.record({
      method: fc.constantFrom(...METHODS),
      pivoting,
      sortRows: fc.boolean(),
    });
    fc.assert(
      fc.property(rows, options, (A, chosen) => expectQR(Matrix.from(A), qr(A, chosen))),
      { seed: 1, numRuns: 300 },
    );
  });
});

describeInstructionSets('Cholesky QR', () => {
  it('gets past dependent columns whose rounding errors stay in their span', () => {
    for (const [m, n] of [
      [500, 8],
      [16_000, 4],
    ]) {
      for (const level of [0.1, 0.3, 0.7, 0.9]) {
        const category = (i) => Math.floor((i * (n - 1)) / m) + 1;
        const data = new Float64Array(m * n).fill(level, 0, m);
        for (let i = 0; i < m; i++) data[i + m * category(i)] = 1;
        const A = Matrix.fromColumnMajor(data, m, n);
        expectQR(A, qr(A, { method: 'cholesky' }));
      }
    }
  });
});

describe('qr', () => {
  it('gives the same bits at any thread count', () => {
    const cases = [[300, 260, {}], [300, 260, { pivoting: 'column' }], [300, 260, { pivoting: 'randomized' }], [20000, 12, {}], [20000, 12, { method: 'tsqr' }]]; // prettier-ignore
    for (const [m, n, options] of cases) {
      const A = random(m, n);
      const [one, three] = [1, 3].map((threads) => {
        configure({ threads });
        const { Q, R } = qr(A, options);
        return Buffer.concat([Q, R].map((X) => Buffer.from(X.toColumnMajor().buffer)));
      });
      expect(one.equals(three)).toBe(true);
    }
    configure({ threads: 'auto' });
  });

  it('needs no m×m array, and refuses one that is too large', () => {
    const f = qr(random(100_000, 2));
    expect(f.applyQAdjoint(new Float64Array(100_000)).length).toBe(100_000);
    expectError(() => f.fullQ(), 'ERR_TOO_LARGE', /full Q/);
  });

  it('neither changes nor keeps its input, and is not changed through its results', () => {
    for (const options of [{}, { method: 'cholesky' }, { pivoting: 'column' }]) {
      const A = random(8, 3);
      const b = A.multiply([1, 2, 3]);
      const f = qr(A, options);
      expect(distance(A, random(8, 3))).toBe(0);
      for (const X of [A, f.Q, f.R, f.fullQ()]) X.set(0, 0, 99);
      f.permutation.fill(0);
      expectClose(f.solve(b), [1, 2, 3], 1e-14);
    }
  });

  it('works in the memory of A if allowed, but never in that of another factorization', () => {
    for (const options of [...METHODS.map((method) => ({ method })), { pivoting: 'column' }]) {
      expectQR(random(9, 6), qr(random(9, 6), { ...options, overwrite: true }));
    }
    const A = random(9, 6);
    const f = qr(A, { overwrite: true });
    expect(distance(A, random(9, 6))).toBeGreaterThan(0);
    qr(f.R, { overwrite: true, pivoting: 'column' });
    expectClose(f.solve(random(9, 6).column(0)), [1, 0, 0, 0, 0, 0], 1e-14);
  });

  it('takes row-major and sparse input', () => {
    const rowMajor = Matrix.fromRowMajor(Float64Array.of(3, 1, 4, 2), 2, 2);
    const sparse = SparseMatrix.fromCSR(2, 2, [0, 2, 4], [0, 1, 0, 1], [3, 1, 4, 2]);
    for (const A of [rowMajor, sparse]) expectClose(qr(A).R, [5, 2.2, 0, 0.4], 1e-15);
  });

  it('survives a structured clone of its state', () => {
    const A = random(9, 4);
    for (const method of METHODS) {
      const f = qr(A, { method, pivoting: 'column' });
      expectQR(A, QR.adopt(structuredClone(QR.stateOf(f))));
      expect(String(f)).toMatch(/^QR of a 9×4 float64 matrix/);
    }
  });

  it('names the cell that is not finite, on every route', () => {
    for (const m of [5, 8000]) {
      const A = random(m, 3);
      A.set(4, 1, m === 5 ? NaN : -Infinity);
      const routes = [...METHODS.map((method) => ({ method })), { pivoting: 'column' }, { sortRows: true }]; // prettier-ignore
      for (const options of routes)
        expectError(() => qr(A, options), 'ERR_NOT_FINITE', /A\[4\]\[1\]/);
      for (const call of [lq, rq, ql]) expectError(() => call(A), 'ERR_NOT_FINITE', /A\[4\]\[1\]/);
    }
  });

  it('refuses bad arguments', () => {
    const f = qr(random(4, 2));
    expectError(() => qr([[1, 2], [3]]), 'ERR_SHAPE'); // prettier-ignore
    expectError(() => qr([[1, '2']]), 'ERR_INVALID_ARGUMENT', /A\[0\]\[1\]/);
    expectError(() => qr([[1]], { method: 'lu' }), 'ERR_INVALID_ARGUMENT', /'tsqr'/);
    expectError(() => qr([[1]], { pivot: true }), 'ERR_INVALID_ARGUMENT', /pivoting/);
    expectError(() => qr([[1]], { pivoting: true }), 'ERR_INVALID_ARGUMENT', /PivotPolicy/);
    expectError(() => qr([[1]], { rcond: -1 }), 'ERR_INVALID_ARGUMENT', /rcond/);
    expectError(() => lq([[1]], { pivoting: 'column' }), 'ERR_INVALID_ARGUMENT');
    expectError(() => new QR(), 'ERR_INVALID_ARGUMENT');
    expectError(() => f.solve([1, 2]), 'ERR_SHAPE', /needs 4/);
    expectError(() => f.solve([1, 2, NaN, 4]), 'ERR_NOT_FINITE', /b\[2\]/);
    expectError(() => f.applyQ([1, 2, 3]), 'ERR_SHAPE', /needs 4 .* or 2/);
    expectError(() => f.applyQAdjoint([1, 2]), 'ERR_SHAPE');
    for (const pivoting of ['none', 'column']) {
      const overflowing = [[1.5e308, 1], [1.5e308, 1]]; // prettier-ignore
      expectError(() => qr(overflowing, { pivoting }), 'ERR_NOT_FINITE', /overflows/);
    }
  });
});
