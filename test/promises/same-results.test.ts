import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { matrix, sparse } from 'mathjs';
import { Matrix as MlMatrix } from 'ml-matrix';
import { describe, expect, test } from 'vitest';
import { ORTHOGONALIZATION_METHODS } from '../../src/orthogonal/methods';
import { DTYPES } from '../support/backends';
import {
  describeBackends,
  expectSame,
  gaussian,
  laplacian,
  observed,
  orthant,
  promises,
  randomVector,
  randsvd,
  rejection,
} from './support';

const { Matrix } = orthant;

/** The arguments of some calls of each function. */
function examples(dtype) {
  const A = randsvd(40, 9, { dtype });
  const square = randsvd(9, 9, { dtype, cond: 5 });
  const [b, B] = [randomVector(40, dtype), gaussian(40, 2, { dtype, seed: 3 })];
  const S = laplacian([8, 5], { dtype });
  const weights = randomVector(40).map(Math.exp);
  const constraints = { C: gaussian(2, 9, { dtype }).toArray(), d: [1, 2] };
  const against = orthant.qr(B).Q;
  const methods = ['householder', 'tsqr', 'givens', 'cholesky'].map((method) => [A, { method }]);
  const pivotings = ['column', 'randomized', 'strong'].map((pivoting) => [A, { pivoting }]);
  return {
    qr: [
      [A],
      [A.adjoint()],
      [A, { sortRows: true }],
      [A, { maxColumns: 3 }],
      [S],
      ...methods,
      ...pivotings,
    ],
    sparseQR: [[S], [A.adjoint()], [S, { ordering: 'natural' }]],
    lq: [[A]],
    ql: [[A]],
    rq: [[A, { method: 'givens' }]],
    cod: [[A, { rcond: 0.1 }]],
    cholesky: [[S], [S, { signed: true }]],
    bidiagonalize: [[A]],
    singularValues: [[A]],
    svd: [[A], [A, { full: true }], [Matrix.zeros(0, 3, { dtype })]],
    polar: [[A]],
    cond: [[A]],
    rank: [[A, { rcond: 0.1 }]],
    pinv: [[A], [A, { method: 'andree' }]],
    pinvDerivative: [[A, gaussian(40, 9)]],
    urv: [[A, { rcond: 0.1 }]],
    ulv: [[A]],
    nullSpace: [[A.adjoint()]],
    orth: [[A]],
    orthogonalize: [
      [b, { against }],
      [A, { innerProduct: S }],
      [A, { innerProduct: weights }],
      ...ORTHOGONALIZATION_METHODS.map((method) => [A, { against, method }]),
    ],
    orthogonalityError: [[against], [against, { innerProduct: S }]],
    lstsq: [
      [A, b],
      [A, B, { weights, ridge: 0.5, constraints }],
      [A, randomVector(40), { errorCovariance: S, method: 'svd' }],
    ],
    lstsqBatch: [[[A, square, A], [b, randomVector(9, dtype), b], { ridge: 1 }]],
    solve: [[square, randomVector(9, dtype)]],
    polyfit: [[b, randomVector(40, dtype, 8), 4, { weights }]],
    stepwise: [[A, b, { maxColumns: 4 }]],
    regress: [[{ y: weights, x: randomVector(40) }, { response: 'y' }]],
    arnoldi: [[S, b, 6]],
    gmres: [
      [S, b, { preconditioner: orthant.ilu0(S), x0: b }],
      [S, B],
      [S, b, { sStep: 3 }],
    ],
    lstsqIterative: [
      [A, b],
      [S, b, { method: 'lsmr', ridge: 1 }],
    ],
    jacobi: [[S]],
    ssor: [[S, { omega: 1.2 }]],
    ilu0: [[S]],
  };
}

test('every function is compared, and only those that are quick or call back are left out', () => {
  const names = Object.keys(promises).filter((name) => name !== 'configurePool');
  expect(Object.keys(examples('float64')).sort()).toEqual(names.sort());
  const left = Object.keys(orthant).filter((name) => /^[a-z]/.test(name) && !names.includes(name));
  expect(left.sort()).toEqual([
    'backend',
    'configure',
    'curveFit',
    'givens',
    'householder',
    'lstsqNonlinear',
    'packRotation',
    'unpackRotation',
  ]);
});

describeBackends('the same bits as the synchronous call', () => {
  test.each(DTYPES)('from every function, in %s', async (dtype) => {
    for (const [name, calls] of Object.entries(examples(dtype))) {
      for (const parameters of calls) await expectSame(name, ...parameters);
    }
  });

  // The second size is copied in steps, and its results are moved and not cloned.
  test.each([12, 18_000])('from every form of argument, with %i rows', async (m) => {
    const A = gaussian(m, 8);
    const [rows, data, b] = [A.toArray(), A.toColumnMajor(), randomVector(m)];
    const shared = new Float64Array(new SharedArrayBuffer(8 * data.length));
    shared.set(data);
    const lateComplex = rows.with(-1, rows[0].with(2, { re: 1, im: 2 }));
    const forms = [
      [rows, [...b]],
      [rows.map((row) => Float32Array.from(row)), Float32Array.from(b)],
      [lateComplex, Array.from(b, (re, im) => ({ re, im }))],
      [Matrix.fromRowMajor(data, m, 8), Int16Array.from(b, (x) => 100 * x)],
      [Matrix.fromColumnMajor(shared, m, 8), shared.subarray(m, 2 * m).map(Math.cos)],
      [
        { data: [...data], shape: [m, 8] },
        { data, shape: [m], stride: [-7], offset: 7 * m },
      ],
      [new MlMatrix(rows), matrix([...b])],
      [m < 100 ? sparse(rows) : matrix(rows), runInNewContext('Float64Array').from(b)],
    ];
    for (const [form, rhs] of forms) await expectSame('lstsq', form, rhs);
    await expectSame('qr', rows);
  });

  test.each([5, 3000])('from a batch of %i, stacked or listed', async (count) => {
    const data = gaussian(12, count).toColumnMajor().fill(NaN, 12, 13);
    const b = gaussian(count, 6);
    await expectSame('lstsqBatch', { data, shape: [count, 6, 2] }, b, {
      weights: [1, 2, 0, 1, 1, 1],
    });
    const rhs = b.toArray().map((values, k) => values.slice(k % 3));
    await expectSame(
      'lstsqBatch',
      rhs.map((values) => values.map((_, i) => [1, i])),
      rhs,
    );
  });

  test('with `overwrite`, in either layout', async () => {
    for (const wrap of [Matrix.fromRowMajor, Matrix.fromColumnMajor]) {
      await expectSame('qr', wrap(gaussian(3000, 9).toColumnMajor(), 3000, 9), { overwrite: true });
    }
  });

  test('from any strides', async () => {
    const data = gaussian(400_000, 1).toColumnMajor();
    const stride = fc.constantFrom(0, 1, -1, 2, 3, -5, 70, 71, -150, 900);
    const size = fc.constantFrom(1, 2, 17, 70);
    const property = fc.asyncProperty(size, size, stride, stride, async (m, n, down, across) => {
      const A = { data, shape: [m, n], stride: [down, across], offset: 200_000 };
      await expectSame('orthogonalityError', A);
      await expectSame('lq', A);
      const b = { data, shape: [m], stride: [across], offset: 100_001 };
      expect(observed((await promises.lstsq(A, b)).x)).toEqual(observed(orthant.lstsq(A, b).x));
    });
    await fc.assert(property, { seed: 5, numRuns: 80 });
    await expectSame('lq', { data, shape: [70_000, 2], stride: [5, 1] });
  });

  test('with the parts asked for by `eager`', async () => {
    const [A, b, S] = [gaussian(30, 5), randomVector(30), laplacian(30)];
    const ofFit = ['cond', 'covariance', 'standardErrors'];
    for (const [name, parameters, eager] of [
      ['qr', [A], ['Q', 'rank', 'cond']],
      ['lstsq', [A, b], ofFit],
      ['stepwise', [A, b], ofFit],
      ['polyfit', [b, b.map(Math.sin), 3], ofFit],
      ['arnoldi', [S, b, 5], ['ritz']],
    ]) {
      const result = await promises[name](...parameters, { eager });
      expect(observed(result)).toEqual(observed(orthant[name](...parameters)));
    }
  });
});

describe.skipIf(orthant.backend().simd === 'portable')('settings', () => {
  const A = gaussian(60, 30);
  const bitsOn = (settings, action) => {
    orthant.configure(settings);
    try {
      return action();
    } finally {
      orthant.configure({ backend: 'auto', simd: 'auto' });
    }
  };

  test('each call takes those in force when it is made', async () => {
    const choices = [{}, { simd: 'portable' }, { backend: 'js' }];
    const expected = choices.map((choice) => bitsOn(choice, () => observed(orthant.svd(A))));
    const calls = [...choices, ...choices].map((choice) => bitsOn(choice, () => promises.svd(A)));
    expect((await Promise.all(calls)).map(observed)).toEqual([...expected, ...expected]);
    expect(expected[0]).not.toEqual(expected[2]);
  });

  // The backends round differently, which shows where a lazy part was computed.
  test.each([
    ['qr', 'Q', [A], (f) => f.Q],
    ['qr', 'cond', [A], (f) => f.cond()],
    ['lstsq', 'cond', [A, randomVector(60)], (fit) => fit.cond],
    ['lstsq', 'covariance', [A, randomVector(60)], (fit) => fit.covariance()],
    ['lstsq', 'standardErrors', [A, randomVector(60)], (fit) => fit.standardErrors()],
    ['arnoldi', 'ritz', [gaussian(60, 60), randomVector(60), 20], (result) => result.ritz()],
  ])('%s computes an eager %s in the worker', async (name, part, parameters, read) => {
    const readOnFallback = async (eager) => {
      const result = await promises[name](...parameters, { eager });
      return bitsOn({ backend: 'js' }, () => observed(read(result)));
    };
    const native = observed(read(orthant[name](...parameters)));
    expect(await readOnFallback([part])).toEqual(native);
    expect(await readOnFallback([])).not.toEqual(native);
  });
});

test('bad arguments reject with the class, code and message of the synchronous error', async () => {
  const A = gaussian(4, 2);
  const tall = gaussian(70_000, 2).toArray();
  const cyclic = {};
  cyclic.C = cyclic;
  for (const [name, ...parameters] of [
    ['qr'],
    ['qr', null],
    ['qr', 'A'],
    ['qr', new Date()],
    ['qr', () => A],
    ['qr', [1, 2, 3]],
    ['qr', randomVector(100)],
    ['qr', [[1, 2], [3]]],
    ['qr', [[1, NaN]]],
    ['qr', tall.with(60_000, [1])],
    ['qr', tall.with(60_000, [1, '2'])],
    ['qr', tall.with(60_000, 5)],
    ['qr', { data: new Float64Array(3), shape: [2, 2] }],
    ['qr', { data: new Float64Array(1), shape: [1e6, 1e6], stride: [0, 0] }],
    ['qr', new orthant.Basis(3)],
    ['qr', orthant.qr(A)],
    ['qr', A, { method: 'fast' }],
    ['qr', A, { method: ['givens'] }],
    ['qr', A, { seed: 1n }],
    ['qr', A, 'givens'],
    ['qr', A, null],
    ['cholesky', [[-1]]],
    ['solve', Matrix.zeros(2, 2), [1, 1]],
    ['lstsq', A, [1, 2, 3]],
    ['lstsq', A, [1, 2, 3, undefined]],
    ['lstsq', A, new BigInt64Array(4)],
    ['lstsq', A, new Array(2 ** 31)],
    ['lstsq', A, [1, 2, 3, 4], { constraints: cyclic }],
    ['lstsq', A, [1, 2, 3, 4], { constraints: { C: [[1, 0], [1]], d: [1, 2] } }],
    [
      'lstsq',
      A,
      [1, 2, 3, 4],
      {
        constraints: {
          C: [
            [1, 0],
            [1, 0],
          ],
          d: [1, 2],
        },
      },
    ],
    ['polyfit', [1, 2], [1, 2], -1],
    ['gmres', laplacian(2), [1, 2], { onIteration: null }],
    ['gmres', { rows: 2, cols: -2, apply() {} }, [1, 2]],
  ]) {
    const expected = await rejection((async () => orthant[name](...parameters))());
    const error = await rejection(promises[name](...parameters));
    expect(error, expected.message).toBeInstanceOf(orthant.OrthantError);
    expect([error.code, error.message]).toEqual([expected.code, expected.message]);
  }
});

test('a fit by the sparse route crosses with its triangle', async () => {
  const constraints = { C: [new Array(400).fill(1)], d: [0] };
  const parameters = [laplacian([20, 20]), randomVector(400), { constraints }];
  const [promised, direct] = [await promises.lstsq(...parameters), orthant.lstsq(...parameters)];
  expect(orthant.Fit.stateOf(promised).root.R.kind).toBe('bordered');
  expect([promised.x, promised.standardErrors()]).toEqual([direct.x, direct.standardErrors()]);
});
