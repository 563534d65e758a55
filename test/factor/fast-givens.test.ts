import fc from 'fast-check';
import { expect, it } from 'vitest';
import { givens, Matrix, packRotation, qr, unpackRotation } from '../../src/index';
import { fastEliminate } from '../../src/kernels/fast-rotations';
import { view } from '../../src/kernels/view';
import { describeBackends, DTYPES } from '../support/backends';
import { expectClose, expectOrthonormal, expectProduct, range } from './support';

const method = 'fast-givens';

describeBackends('fast Givens', () => {
  it.each([
    // Type 2 of (5.1.13): α = −x₂/x₁, β = −αd₁/d₂, and both d grow by 1 + γ.
    [
      [4, 2],
      [1, 2],
      [-0.5, 0.25, 0],
      [4.5, 0],
      [1.125, 2.25],
    ],
    // Type 1 of (5.1.12): α = −x₁/x₂, β = −αd₂/d₁, and the d change places.
    [
      [1, 4],
      [1, 2],
      [-0.25, 0.5, 1],
      [4.5, 0],
      [2.25, 1.125],
    ],
    [
      [3, 0],
      [1, 2],
      [0, 0, 0],
      [3, 0],
      [1, 2],
    ],
  ])('follows algorithm 5.1.4 on x = %j and d = %j', (x, d, stored, image, grown) => {
    const [entries, weights] = [Float64Array.from(x), Float64Array.from(d)];
    const rotations = view(new Float64Array(3), 'float64', 0, 3, 1, 1, 3);
    const sweep = { rotations, keep: 0, keepStep: 0, zero: 1, zeroStep: 0 };
    fastEliminate(view(entries, 'float64', 0, 2, 1, 1, 1), sweep, weights);
    expect([[...rotations.data], [...entries], [...weights]]).toEqual([stored, image, grown]);
  });

  it('solves the problem of example 5.3.2, where the normal equations are singular', () => {
    const e = 1e-8;
    const f = qr(
      [
        [1, 1],
        [e, 0],
        [0, e],
      ],
      { method },
    );
    expect(f.method).toBe(method);
    expectClose([...f.solve([2, e, e])], [1, 1], 1e-15);
  });

  it('does not overflow where d doubles at every step', () => {
    // Each step is of type 1 with γ near 1, and so hands a row with twice the d to the next.
    const entry = (i, j) => (i === j + 1 ? 1.001 : i === j ? (j ? Math.SQRT2 : 1) : 0);
    const rows = range(301).map((i) => range(300).map((j) => entry(i, j)));
    const A = Matrix.from(rows, { dtype: 'float32' });
    const [fast, plain] = [qr(A, { method }).R, qr(A, { method: 'givens' }).R];
    expect(fast.subtract(plain).norm()).toBeLessThan(1e-5);
  });

  it.each(DTYPES)('keeps Q orthonormal in %s when both rows are scaled back', (dtype) => {
    const A = Matrix.from(
      range(60).map((i) => [1.4 ** i, 1, i]),
      { dtype },
    );
    const { Q, R } = qr(A, { method });
    expectOrthonormal(Q);
    expectProduct(A, [Q, R]);
  });
});

describeBackends('packed rotations', () => {
  it('are the numbers of (5.1.9)', () => {
    const rotations = [
      [0, 1],
      [0, -1],
      [1, 0],
      [0.8, 0.6],
      [-0.8, 0.6],
      [0.6, -0.8],
      [5e-324, 1],
    ];
    expect(rotations.map(([c, s]) => packRotation({ c, s }))).toEqual([
      1,
      1,
      0,
      0.3,
      -0.3,
      -2 / 0.6,
      1,
    ]);
    expect(unpackRotation(1)).toEqual({ c: 0, s: 1 });
  });

  it('come back up to a sign, each part to its own last digits', () => {
    const entry = fc
      .double({ min: -1e100, max: 1e100, noNaN: true })
      .filter((x) => Math.abs(x) > 1e-100);
    const property = fc.property(entry, entry, (a, b) => {
      const rotation = givens(a, b);
      const { c, s } = unpackRotation(packRotation(rotation));
      const sign = Math.sign(c / rotation.c);
      expectClose([c / rotation.c, s / rotation.s], [sign, sign], 1e-15);
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });

  it('refuse what is no real rotation', () => {
    for (const rotation of [null, { c: 1, s: 1 }, { c: NaN, s: 1 }, givens({ re: 1, im: 1 }, 1)])
      expect(() => packRotation(rotation)).toThrow(
        expect.objectContaining({ code: 'ERR_INVALID_ARGUMENT' }),
      );
    for (const packed of [0.75, -1, NaN, '1'])
      expect(() => unpackRotation(packed)).toThrow(/packed/);
  });
});
