import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { kahan, randsvd } from '../../src/gallery/index';
import { cod, Matrix, nullSpace, orth, pinv, qr, rank, svd } from '../../src/index';
import { describeBackends, DTYPES, unitRoundoff } from '../support/backends';
import { hasData } from '../support/data';
import { expectError } from '../support/errors';
import {
  diagonalMatrix,
  distance,
  expectClose,
  expectOrthonormal,
  expectProduct,
  expectTriangular,
  hardInputs,
  METHODS,
  ofRank,
  random,
  range,
  readReference,
  THRESHOLD,
  times,
  weighted,
} from './support';

/** The largest relative violation of the four conditions. */
function penroseError(A, X) {
  const [AX, XA] = [times(A, X), times(X, A)];
  const pairs = [[times(AX, A), A], [times(XA, X), X], [AX.adjoint(), AX], [XA.adjoint(), XA]]; // prettier-ignore
  return Math.max(
    ...pairs.map(([got, wanted]) => distance(got, wanted) / (wanted.norm('one') || 1)),
  );
}

const fromColumns = (...columns) => Matrix.from(columns).transpose();
const scaled = (column, factor) => column.map((x) => x * factor);
const relativeTo = (x, exact) => [...x].map((value, j) => value / exact[j] - 1);

describeBackends('rank', () => {
  describe.each(DTYPES)('%s', (dtype) => {
    const u = unitRoundoff(dtype);

    it('gives cod, pinv, nullSpace and orth at every rank and shape', () => {
      const cases = [[0, 0, 0], [0, 3, 0], [3, 0, 0], [4, 3, 0], [1, 1, 1], [12, 5, 5], [12, 7, 3], [8, 8, 7], [5, 12, 5], [6, 20, 2], [70, 50, 35]]; // prettier-ignore
      for (const [m, n, r] of cases) {
        const A = ofRank(m, n, r, dtype);
        for (const options of [undefined, { rcond: 100 * u }]) {
          const label = `${m}×${n} of rank ${r}, ${JSON.stringify(options)}`;
          const { Q, T, Z, rank: found } = cod(A, options);
          const [N, basis] = [nullSpace(A, options), orth(A, options)];
          expect([found, rank(A, options), n - N.cols, basis.cols], label).toEqual([r, r, r, r]);
          for (const X of [Q, Z, N, basis]) expectOrthonormal(X, label);
          expectTriangular(T, label);
          expectProduct(A, [Q, T, Z.adjoint()], label);
          expectProduct(A, [basis, basis.adjoint(), A], label);
          expect(times(A, N).norm(), label).toBeLessThanOrEqual(30 * u * A.norm());
          expect(penroseError(A, pinv(A, options)), label).toBeLessThan(1000 * u);
        }
      }
    });

    it('is never decided by units, method or pivoting', () => {
      const span = dtype === 'float32' ? 5 : 40;
      for (const r of [4, 7]) {
        const A = weighted(ofRank(15, 7, r, dtype), (i, j) => 10 ** (span * (((j * 3) % 7) - 3)));
        for (const method of METHODS) {
          for (const pivoting of ['none', 'column'])
            expect(qr(A, { method, pivoting }).rank).toBe(r);
        }
      }
    });

    it('decomposes hard input', () => {
      const ranks = { zero: 0, 'zero columns': 3, 'repeated columns': 2, 'equal entries': 1, 'one nonzero row': 1, huge: 6, tiny: 6, subnormal: 6, 'huge beside tiny': 6, 'graded columns': 6 }; // prettier-ignore
      for (const [m, n] of [
        [14, 6],
        [4, 6],
      ]) {
        for (const [kind, A] of Object.entries(hardInputs(m, n, dtype))) {
          const { Q, T, Z, rank: found } = cod(A);
          if (kind in ranks) expect(found, kind).toBe(Math.min(m, ranks[kind]));
          if (kind !== 'subnormal') expectProduct(A, [Q, T, Z.adjoint()], kind);
        }
      }
    });

    it('cuts the singular values of A itself at an explicit rcond', () => {
      const A = randsvd(9, 5, { singularValues: [8, 4, 0.81, 0.79, 0.1], dtype });
      const { U, s, V } = svd(A);
      const inverted = diagonalMatrix([...s].map((value, j) => (j < 3 ? 1 / value : 0)));
      expect(rank(A, { rcond: 0.1 })).toBe(3);
      const truncated = times(V, inverted, U.adjoint());
      expect(distance(pinv(A, { rcond: 0.1 }), truncated)).toBeLessThan(3000 * u);
      expect([rank(A, { rcond: 0 }), rank(A, { rcond: 1 })]).toEqual([5, 0]);
    });

    it('finds an intercept beside all its categories, in a long table too', () => {
      for (const m of [12, 1000, 30_000]) {
        const rows = range(m).map((i) => [1, ...range(3).map((k) => +(i % 3 === k))]);
        const A = Matrix.from(rows, { dtype });
        for (const method of METHODS) expect(qr(A, { method }).rank, `${m} ${method}`).toBe(3);
      }
    });
  });

  it('finds the exact rank of small integer matrices', () => {
    const size = fc.integer({ min: 1, max: 6 });
    const property = fc.property(size, size, size, fc.nat(), (r, below, beside, seed) => {
      // [I; X]·[I Y] has rank r, whatever X and Y are.
      const digits = (rows, offset) =>
        random(rows, r, 'float64', seed + offset)
          .toArray()
          .map((row, i) => row.map((x, j) => (i < r ? +(i === j) : Math.round(2 * x))));
      const A = Matrix.from(digits(r + below - 1, 0)).multiply(
        fromColumns(...digits(r + beside - 1, 1)),
      );
      expect(rank(A)).toBe(r);
      expect(penroseError(A, pinv(A))).toBeLessThan(1e-12);
    });
    fc.assert(property, { seed: 1, numRuns: 150 });
  });

  it('tells a small multiple from a small column', () => {
    const [a, b] = [[1, 2, 3, 4], [1, -1, 2, 0]]; // prettier-ignore
    expect(rank(fromColumns(a, scaled(a, 1e-9)))).toBe(1);
    expect(rank(fromColumns(a, scaled(b, 1e-9)))).toBe(2);
    expect(rank(fromColumns(a, scaled(b, 1e-9)), { rcond: 1e-8 })).toBe(1);
  });

  it("is not fooled by Kahan's matrix, whose diagonal is nowhere small", () => {
    const A = kahan(120, { angle: Math.acos(0.35), perturbation: 1e-10 });
    expect(qr(A, { pivoting: 'column' }).R.get(119, 119)).toBeGreaterThan(1e-4);
    expect(rank(A)).toBe(119);
    const { Q, T, Z } = cod(A);
    expectProduct(A, [Q, T, Z.adjoint()]);
  });

  it("minimizes the norm of the user's own unknowns, each to its own accuracy", () => {
    const [a, c] = [[1, 2, 3, 4, 5], [0.3, -1, 2, 0.7, 0.1]]; // prettier-ignore
    const b = a.map((x, i) => x + c[i]);
    for (const small of [1e-3, 1e-9, 1e-20, 1e-100]) {
      const parallel = qr(fromColumns(scaled(a, small), a)).solve(a);
      const share = 1 / (1 + small ** 2);
      expectClose(relativeTo(parallel, [small * share, share]), [0, 0], 1e-14);

      const columns = [a, scaled(a, 3), scaled(c, small)];
      const exact = [0.1, 0.3, 1 / small];
      for (const order of [
        [0, 1, 2],
        [2, 1, 0],
        [1, 2, 0],
      ]) {
        const x = qr(fromColumns(...order.map((j) => columns[j]))).solve(b);
        expectClose(relativeTo(x, order.map((j) => exact[j])), [0, 0, 0], 1e-12); // prettier-ignore
      }
    }
  });

  it('splits a repeated column of timestamps evenly, beside an intercept', () => {
    const t = range(100).map((i) => 1.7e12 + 60_000 * i);
    const f = qr(fromColumns(t.map(() => 1), t, t)); // prettier-ignore
    expect(f.rank).toBe(2);
    const x = f.solve(range(100));
    expectClose(relativeTo(x, [-1.7e12 / 6e4, 1 / 12e4, 1 / 12e4]), [0, 0, 0], 1e-8);
  });

  it("reproduces Peters and Wilkinson's example of two tolerances", () => {
    const A = [[6, 3], [4, 1.999999998], [2, 1.000000003]]; // prettier-ignore
    const solve = (tolerance) =>
      qr(A, { rcond: tolerance / svd(A).s[0] }).solve([3, 2.0004, 0.9994]);
    expectClose(solve(1e-8), [0.400006, 0.200003], 1e-6);
    expectClose(solve(1e-10), [100000.5, -200000], 0.2);
  });

  it("gives Golub and Van Loan's discontinuous pseudoinverse", () => {
    const withCorner = (e) => pinv([[1, 0], [0, e], [0, 0]]); // prettier-ignore
    expectClose(withCorner(2 ** -70), [1, 0, 0, 0, 2 ** 70, 0], 0);
    expectClose(withCorner(0), [1, 0, 0, 0, 0, 0], 0);
    expectError(() => withCorner(1e-320), 'ERR_NOT_FINITE', /overflows/);
  });

  it.skipIf(!hasData).each([
    ['gent113', 107],
    ['lp_share1b', 117],
  ])("meets Penrose's conditions on %s", (name, expected) => {
    const A = readReference(name);
    expect(rank(A)).toBe(expected);
    const { s } = svd(A);
    const kappa = s[0] / s[expected - 1];
    expect(penroseError(A, pinv(A))).toBeLessThan(THRESHOLD * unitRoundoff('float64') * kappa);
  });

  it('refuses bad arguments', () => {
    for (const call of [rank, cod, pinv, nullSpace, orth]) {
      expectError(() => call([[1, Infinity]]), 'ERR_NOT_FINITE', /A\[0\]\[1\]/);
      expectError(() => call([[1]], { rcond: NaN }), 'ERR_INVALID_ARGUMENT', /rcond/);
      expectError(() => call([[1]], { tol: 1 }), 'ERR_INVALID_ARGUMENT', /rcond/);
    }
    expectError(() => nullSpace(Matrix.zeros(1, 100_000)), 'ERR_TOO_LARGE', /null space/);
  });
});
