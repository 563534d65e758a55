import { describe, expect, it } from 'vitest';
import { Matrix, qr } from '../../src/index';
import { describeBackends, DTYPES, unitRoundoff } from '../support/backends';
import { expectError } from '../support/errors';
import { diagonalMatrix, expectClose, METHODS, PIVOTINGS, random, range } from './support';

const parts = (z) => (typeof z === 'number' ? [z, 0] : [z.re, z.im]);

/** Laplace's expansion along the first row. */
function expansion(rows) {
  if (rows.length === 0) return [1, 0];
  return rows[0].map(parts).reduce(
    ([re, im], [a, b], j) => {
      const [c, d] = expansion(rows.slice(1).map((row) => row.toSpliced(j, 1)));
      return [re + (-1) ** j * (a * c - b * d), im + (-1) ** j * (a * d + b * c)];
    },
    [0, 0],
  );
}

describeBackends('determinants', () => {
  describe.each(DTYPES)('%s', (dtype) => {
    it('have the sign or phase of the expansion, by every method and after an update', () => {
      const choices = [
        ...METHODS.map((method) => ({ method })),
        ...PIVOTINGS.map((pivoting) => ({ pivoting })),
        { pivoting: 'column', sortRows: true },
        { pivoting: ({ norms }) => norms.length - 1, method: 'givens' },
      ];
      for (const n of [0, 1, 2, 3, 4, 5]) {
        const A = random(n, n, dtype, n);
        const exact = expansion(A.toArray());
        const updated = qr(A)
          .insertRows(0, random(1, n, dtype))
          .deleteRows(0);
        for (const f of [updated, ...choices.map((options) => qr(A, options))]) {
          const tolerance = 100 * unitRoundoff(dtype) * qr(A).cond();
          expectClose(parts(f.determinant()), exact, tolerance * Math.hypot(...exact));
          expectClose([f.logDeterminant()], [Math.log(Math.hypot(...exact))], tolerance);
        }
      }
    });
  });

  it('count the exchanges of a permutation that spans several panels', () => {
    for (const n of [40, 41]) {
      const cycle = range(n).map((i) => range(n).map((j) => +(j === (i + 1) % n)));
      expect(qr(cycle).determinant()).toBe((-1) ** (n - 1));
    }
  });

  it("multiply the diagonal of Golub and Businger's table I", () => {
    // prettier-ignore
    const A = Matrix.from([
      [36, -630, 3360, -7560, 7560], [-630, 14700, -88200, 211680, -220500],
      [3360, -88200, 564480, -1411200, 1512000], [-7560, 211680, -1411200, 3628800, -3969000],
      [7560, -220500, 1512000, -3969000, 4410000], [-2772, 83160, -582120, 1552320, -1746360],
    ]);
    for (const X of [A, A.transpose()]) {
      expect(Math.exp(qr(X).logDeterminant()) / 1e16).toBeCloseTo(5.72504, 4);
      expectError(() => qr(X).determinant(), 'ERR_SHAPE', /must be square/);
    }
  });

  it('overflow or underflow only if the result does', () => {
    const of = (...entries) => qr(diagonalMatrix(entries));
    expect(of(2 ** 900, -(2 ** 900), 2 ** -1070, 2 ** -729).determinant()).toBe(-2);
    expect([of(1e-200, 1e-200).determinant(), of(1e300, -1e300, 0).determinant()]).toEqual([0, 0]);
    expectError(() => of(1e200, 1e200).determinant(), 'ERR_NOT_FINITE', /logDeterminant/);
    expect(of(1e200, 1e200).logDeterminant() / Math.LN10).toBeCloseTo(400, 12);
    expect(of(1, 0).logDeterminant()).toBe(-Infinity);
  });
});
