import { describe, expect, it } from 'vitest';
import { gaussian, randsvd } from '../../src/gallery/index';
import { Basis, Matrix, orthogonalityError, orthogonalize, SparseMatrix } from '../../src/index';
import { describeBackends } from '../support/backends';
import { expectError } from '../support/errors';
import { build, joined, loss, orthonormal, residual } from './support';

describeBackends('against', () => {
  it('is refused unless it is orthonormal, however small the flaw', () => {
    const X = gaussian(100, 2);
    const stretched = Matrix.from(orthonormal(100, 40));
    stretched.set(3, 17, stretched.get(3, 17) + 1e-6);
    for (const against of [gaussian(100, 3), Matrix.zeros(100, 1), stretched]) {
      const message = /against must have orthonormal columns, but its orthogonalityError is/;
      expectError(() => orthogonalize(X, { against }), 'ERR_INVALID_ARGUMENT', message);
    }
    const options = { against: orthonormal(100, 3), innerProduct: Array(100).fill(2) };
    expectError(() => orthogonalize(X, options), 'ERR_INVALID_ARGUMENT', /in innerProduct/);
    stretched.set(3, 17, NaN);
    const notFinite = () => orthogonalize(X, { against: stretched });
    expectError(notFinite, 'ERR_NOT_FINITE', /against\[3\]\[17\]/);
  });

  it('may be slightly off, and Q is still orthogonal to it', () => {
    const V = orthogonalize(randsvd(100, 8, { cond: 1e7 }), { method: 'mgs' }).Q;
    expect(loss(V)).toBeGreaterThan(1e-11);
    const X = V.multiply(gaussian(8, 3)).subtract(gaussian(100, 3, { seed: 1 }));
    const found = orthogonalize(X, { against: V });
    expect(V.adjoint().multiply(found.Q).norm()).toBeLessThan(1e-14);
    expect(residual(X, found, V)).toBeLessThan(1e-14);
  });

  it('promotes with X, and is judged in its own precision', () => {
    const single = orthonormal(20, 3, { dtype: 'float32' });
    expect(orthogonalize(gaussian(20, 2), { against: single }).Q.dtype).toBe('float64');
    const complex = orthonormal(20, 3, { dtype: 'complex128' });
    const { Q } = orthogonalize(gaussian(20, 2), { against: complex });
    expect(loss(joined(complex, Q))).toBeLessThan(1e-14);
  });

  it('may be a vector, or stored by rows', () => {
    const { Q, R, S } = orthogonalize([3, 4], { against: [1, 0] });
    expect([[...Q], [...R], [...S]]).toEqual([[0, 1], [4], [3]]);
    const [X, V] = [gaussian(30, 5), orthonormal(30, 4)];
    for (const method of ['auto', 'mgs', 'two-stage-householder']) {
      const byRows = orthogonalize(X.toArray(), { against: V.toArray(), method });
      expect(byRows.Q.subtract(orthogonalize(X, { against: V }).Q).norm()).toBeLessThan(1e-14);
    }
  });
});

describeBackends('orthogonalityError', () => {
  it('is the 2-norm of QᴴBQ − Ω', () => {
    // The eigenvalues of [0 c; c 0] are ±c, and those of the 3×3 with c off its diagonal reach 2c.
    const pair = [
      [1, 0.6],
      [0, 0.8],
    ];
    expect(orthogonalityError(pair)).toBeCloseTo(0.6, 15);
    expect(orthogonalityError(build(4, 3, () => 0.5))).toBeCloseTo(2, 14);
    expect(orthogonalityError([{ re: 0, im: 2 }])).toBe(3);
    expect(orthogonalityError(Matrix.identity(2), { innerProduct: [1, -1.5] })).toBe(0.5);
    expect(orthogonalityError(Matrix.zeros(3, 0))).toBe(0);
    expect(orthogonalityError([1e200, 0])).toBe(Infinity);
    expectError(() => orthogonalityError([1, NaN]), 'ERR_NOT_FINITE', /Q\[1\]/);
  });

  it('sees below the rounding of float32', () => {
    const q = Float32Array.of(0.6, 0.8);
    expect(orthogonalityError(q)).toBeCloseTo(Math.abs(q[0] ** 2 + q[1] ** 2 - 1), 15);
  });
});

describeBackends('seed', () => {
  it.each([
    ['auto', () => Matrix.zeros(50, 1)],
    ['randomized-cholqr', () => gaussian(50, 4)],
  ])('alone decides what is random in %s', (method, make) => {
    const run = (seed) => orthogonalize(make(), { method, seed }).Q.toColumnMajor();
    expect(run(undefined)).toEqual(run(0));
    expect(run(1)).not.toEqual(run(0));
  });
});

describe('bad arguments', () => {
  const X = [
    [1, 0],
    [1, 1],
    [0, 1],
  ];
  const operator = (more) => ({ rows: 3, cols: 3, apply: (x, out) => out.set(x), ...more });

  it.each([
    [{ method: 'gs' }, /method must be one of 'auto', 'cgs'/],
    [{ blocksize: 2 }, /unknown key "blocksize"/],
    [{ blockSize: 0 }, /blockSize must be an integer of at least 1/],
    [
      { pivoting: 'column' },
      /method 'auto' does not take pivoting; it is for 'mgs', 'mgs2', 'imgs'/,
    ],
    [{ method: 'cgs', inBlock: 'mgs' }, /method 'cgs' does not take inBlock/],
    [{ method: 'bcgs', inBlock: 'bcgs2' }, /inBlock must be one of/],
    [{ sketch: 'count' }, /does not take sketch; it is for 'randomized-cholqr'/],
    [{ method: 'householder', reflector: 'lu' }, /does not take reflector/],
    [{ method: 'tspqr-tree', innerProduct: [1, 1, 1] }, /'tspqr-tree' does not take innerProduct/],
    [{ method: 'bcgs', inBlock: 'householder', innerProduct: [1, 1, 1] }, /inBlock 'householder'/],
    [{ against: null }, /against must be/],
    [{ innerProduct: (x) => x }, /innerProduct must be/],
    [{ innerProduct: build(3, 3, (i, j) => +(i <= j)) }, /must be symmetric/],
    [{ innerProduct: SparseMatrix.fromTriplets(3, 3, [0], [1], [1]) }, /must be symmetric/],
    [{ innerProduct: Matrix.identity(3, { dtype: 'complex128' }) }, /is complex, but the vectors/],
    [{ innerProduct: operator({ rows: '3' }) }, /innerProduct.rows must be an integer/],
    [{ innerProduct: operator({ apply: (x) => x.slice() }) }, /writes into `out`/],
  ])('refuses %j', (options, message) => {
    expectError(() => orthogonalize(X, options), 'ERR_INVALID_ARGUMENT', message);
  });

  it('refuses shapes that do not fit', () => {
    const refuses = (input, options, message) =>
      expectError(() => orthogonalize(input, options), 'ERR_SHAPE', message);
    refuses([[1, 2]], {}, /room for 1 orthonormal columns, but X has 2/);
    refuses(X, { against: orthonormal(3, 2) }, /2 to add to 2/);
    refuses(X, { against: [1, 0] }, /against has 2 entries, but needs 3/);
    refuses(X, { innerProduct: [1, 1] }, /innerProduct has 2 entries, but needs 3/);
    refuses(X, { innerProduct: X }, /innerProduct must be square/);
    refuses(X, { innerProduct: operator({ rows: 4, cols: 4 }) }, /has 4 rows, but needs 3/);
    expectError(() => new Basis(2 ** 40), 'ERR_TOO_LARGE');
    expectError(() => new Basis(1e6, { capacity: 1e6 }), 'ERR_TOO_LARGE');
  });

  it('refuses what is not finite, in the input or in the answer', () => {
    const refuses = (input, options, message) =>
      expectError(() => orthogonalize(input, options), 'ERR_NOT_FINITE', message);
    refuses([1, NaN], {}, /X\[1\] is NaN/);
    refuses([1.5e308, 1.5e308], {}, /overflows float64/);
    refuses(X, { innerProduct: [1, Infinity, 1] }, /innerProduct\[1\]/);
    refuses(Float32Array.of(1, 1), { innerProduct: [1, 1e60] }, /innerProduct/);
    refuses(
      X,
      { innerProduct: operator({ apply: (_, out) => void out.fill(NaN) }) },
      /innerProduct/,
    );
  });
});
