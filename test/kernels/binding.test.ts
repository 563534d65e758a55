/** What the binding lets through reaches C unchecked, so each way to be wrong must be an error. */
import { beforeAll, describe, expect, test } from 'vitest';
import { analyze } from '../../src/factor/sparse/analysis';
import { patternOf } from '../../src/factor/sparse/pattern';
import { configure, OrthantError, SparseMatrix } from '../../src/index';
import { kernels } from '../../src/kernels/backend';
import { view } from '../../src/kernels/view';
import { expectError } from '../support/errors';
import { differences, toSparse } from '../support/sparse';

const M = (rows, cols) =>
  view(new Float64Array(rows * cols).fill(1), 'float64', 0, rows, cols, 1, rows);
const reflectors = (V = M(8, 2)) => ({ V, T: M(2, 4), signs: M(4, 1), leaves: 2 });
const side = (m, n) => ({ V: M(m, n), T: M(2, n), signs: M(n, 1), leaves: 1 });
const sweep = () => ({ rotations: M(2, 3), keep: 0, keepStep: 1, zero: 1, zeroStep: 1 });
const csr = () => ({
  rows: 3,
  cols: 3,
  pointers: Int32Array.of(0, 2, 3, 5),
  indices: Int32Array.of(0, 2, 1, 0, 2),
  values: view(Float64Array.of(4, 1, 4, 1, 4), 'float64', 0, 5, 1, 1, 5),
});

const GRID = SparseMatrix.csrOf(toSparse(differences(6, 5), 30));

/** A grid of 6×5 points has a few fronts, with children. */
function frontal(arrange) {
  const { fronts, cost, rows, cols, entryOrder } = analyze(patternOf(GRID), 'float64');
  const [R, V, entries] = [cost.triangle, cost.reflectors, entryOrder.length].map((n) => M(n, 1));
  return arrange({ fronts, R, V, entries, rows, cols });
}

/** Valid arguments, in arrays with nothing to spare. */
const CALLS = {
  fill: () => [M(4, 3), 0, 1],
  copy: () => [M(4, 3), M(4, 3), 'all'],
  gather: () => [M(2, 3), M(4, 3), Int32Array.of(3, 0)],
  scatter: () => [M(4, 3), M(2, 3), Int32Array.of(3, 0)],
  add: () => [M(4, 3), M(4, 3), 1, 1],
  scale: () => [M(4, 3), M(4, 3), M(4, 3), 'divide'],
  columnNorms: () => [M(3, 1), M(4, 3), 'two'],
  lowerBandwidth: () => [M(4, 3)],
  multiply: () => [M(4, 3), M(4, 2), M(2, 3), 1, 0],
  solveTriangular: () => [M(4, 3), M(4, 4), 'upper'],
  cholesky: () => [M(3, 3), M(3, 1)],
  choleskyPass: () => [
    { X: M(5, 3), V: M(5, 2), S: M(2, 3), R: M(3, 3), Q: M(5, 3), gram: M(3, 3), cross: M(2, 3) },
  ],
  householderFactor: (A = M(8, 3)) => [reflectors({ ...A, cols: 2 }), M(4, 3), A],
  householderApply: () => [M(8, 3), reflectors(), true],
  householderExpand: () => [M(8, 3), reflectors(), M(4, 3)],
  bidiagonalize: () => [M(3, 1), M(2, 1), M(4, 3), side(4, 3), side(3, 3)],
  diagonalize: () => [M(3, 1), M(2, 1), M(3, 3), M(3, 3)],
  solveSecular: () => [M(3, 1), M(3, 3), M(3, 3), M(3, 1), M(3, 1)],
  bisect: () => [M(3, 1), M(3, 1), M(2, 1), 1],
  eliminate: () => [M(4, 3), sweep(), 0, 1],
  rotate: () => [M(4, 3), sweep(), false],
  rotateAgainst: () => [
    { Y: M(5, 3), X: M(5, 3), Z: M(5, 2), backward: M(4, 3), forward: M(4, 3) },
  ],
  accumulateProduct: () => [M(4, 3), M(4, 3), M(4, 2), M(2, 3), 1],
  accumulateEntries: () => [
    { high: M(4, 3), low: M(4, 3), A: M(4, 3), lowA: M(4, 3), B: M(4, 3), lowB: M(4, 3), sign: 1 },
  ],
  normalResidual: () => [M(4, 3), M(2, 3), M(4, 2), M(2, 3), M(4, 3)],
  fitStack: () => [
    {
      X: M(2, 3),
      norms: M(2, 3),
      measures: M(7, 3),
      A: M(8, 3),
      B: M(4, 3),
      weights: M(4, 3),
      ridge: M(2, 1),
      steps: 1,
    },
  ],
  polynomialPass: () => [
    { points: M(5, 1), center: M(1, 1), scale: 1, beta: 1, count: 3 },
    {
      ...{ B: M(5, 2), factors: M(5, 1), R: M(3, 3), origin: M(3, 2), X: M(3, 2) },
      ...{ high: M(5, 3), low: M(5, 3), gram: M(3, 3), cross: M(2, 3) },
      ...{ residual: M(5, 2), gradient: M(3, 2) },
    },
  ],
  sparseMultiply: () => [M(3, 2), csr(), M(3, 2), 1, 0],
  sparseMultiplyAdjoint: () => [M(3, 1), csr(), M(3, 1), 1, 0],
  sweepTriangles: () => [M(3, 2), csr(), M(3, 1), M(3, 2)],
  projectRows: () => [M(3, 1), M(3, 1), csr(), M(3, 1), 1, 1, false],
  incompleteLU: () => [csr(), M(3, 1)],
  sparseAccumulate: () => [M(3, 2), M(3, 2), csr(), M(3, 2), 1],
  frontalFactor: () => frontal(({ R, V, fronts, entries }) => [R, V, fronts, entries]),
  frontalApply: () => frontal(({ rows, fronts, V }) => [M(rows, 2), fronts, V, false]),
  frontalSolve: () => frontal(({ cols, fronts, R }) => [M(cols, 2), fronts, R, true]),
  frontalMultiply: () =>
    frontal(({ cols, fronts, R }) => [M(cols, 2), fronts, R, M(cols, 2), true]),
};

function viewsIn(value) {
  if (typeof value !== 'object' || ArrayBuffer.isView(value)) return [];
  return 'data' in value ? [value] : Object.values(value).flatMap(viewsIn);
}

function shrunk({ data }) {
  const buffer = new ArrayBuffer(data.byteLength, { maxByteLength: data.byteLength });
  const array = new Float64Array(buffer, 0, data.length);
  buffer.resize(data.byteLength - 8);
  return array;
}

/** Each gives the fields that spoil a view, or spoils it in place. */
const FAULTS = {
  'a short array': (A) => ({ data: A.data.subarray(0, A.rows * A.cols - 1) }),
  'a detached buffer': (A) => void structuredClone(A.data, { transfer: [A.data.buffer] }),
  'a shrunk buffer': (A) => ({ data: shrunk(A) }),
  'a plain array': (A) => ({ data: [...A.data] }),
  'an array of another type': (A) => ({ data: Float32Array.from(A.data) }),
  'a complex view of too few parts': () => ({ dtype: 'complex128' }),
  'an offset before the start': () => ({ offset: -1 }),
  'an offset past the end': (A) => ({ offset: A.data.length - A.rows * A.cols + 1 }),
  'an offset that wraps': () => ({ offset: 2 ** 61 }),
  'a fractional offset': () => ({ offset: 0.5 }),
  'a NaN stride': () => ({ rowStride: NaN }),
  'a stride that leaves the start': () => ({ rowStride: -1 }),
  'a stride that wraps in 32 bits': () => ({ rowStride: 2 ** 32 + 1 }),
  'negative rows': () => ({ rows: -1 }),
  'infinite columns': () => ({ cols: Infinity }),
  'too many entries': () => ({ rows: 2 ** 30, cols: 2 ** 30, rowStride: 0, colStride: 0 }),
};

/** No stride is used in a view of one entry. */
const HARMLESS = {
  polynomialPass: ['1: a stride that leaves the start', '1: a stride that wraps in 32 bits'],
};

/** A side of a view that no other argument has to match, by the view's place in the call. */
const FREE_SIDES = {
  fill: ['0 rows', '0 cols'],
  gather: ['1 rows'],
  scatter: ['0 rows'],
  columnNorms: ['1 rows'],
  lowerBandwidth: ['0 rows', '0 cols'],
  solveTriangular: ['0 cols'],
  householderFactor: ['1 rows'],
  householderApply: ['0 cols', '2 rows'],
  householderExpand: ['2 rows'],
  bidiagonalize: ['4 rows', '7 rows'],
  eliminate: ['0 rows', '0 cols'],
  rotate: ['0 rows', '0 cols'],
  frontalFactor: ['0 rows', '1 rows'],
  frontalApply: ['0 rows', '0 cols', '1 rows'],
  frontalSolve: ['0 rows', '0 cols', '1 rows'],
  frontalMultiply: ['1 rows'],
};

/** Whether the call is refused once `change` has been made to its view number `place`. */
function isRefused(name, place, change) {
  const parameters = CALLS[name]();
  const A = viewsIn(parameters)[place];
  Object.assign(A, change(A));
  try {
    kernels()[name](...parameters);
    return false;
  } catch (error) {
    return error instanceof OrthantError;
  }
}

describe.skipIf(process.env.ORTHANT_BACKEND === 'js')('the binding', () => {
  beforeAll(() => void configure({ backend: 'native' }));

  test('has a case here for every kernel', () => {
    expect(['prepare', ...Object.keys(CALLS)].sort()).toEqual(Object.keys(kernels()).sort());
  });

  describe.each(Object.keys(CALLS))('%s', (name) => {
    const places = [...viewsIn(CALLS[name]()).keys()];

    test('refuses every bad view', () => {
      expect(isRefused(name, 0, () => ({}))).toBe(false);
      const accepted = places.flatMap((place) =>
        Object.keys(FAULTS)
          .filter((fault) => !isRefused(name, place, FAULTS[fault]))
          .map((fault) => `${place}: ${fault}`),
      );
      expect(accepted).toEqual(HARMLESS[name] ?? []);
    });

    test('refuses shapes that disagree', () => {
      const grown = (side) => (A) => M(A.rows + +(side === 'rows'), A.cols + +(side === 'cols'));
      const accepted = places.flatMap((place) =>
        ['rows', 'cols']
          .filter((side) => !isRefused(name, place, grown(side)))
          .map((side) => `${place} ${side}`),
      );
      expect(accepted).toEqual(FREE_SIDES[name] ?? []);
    });

    test.skipIf(['fill', 'copy', 'lowerBandwidth'].includes(name))('refuses mixed dtypes', () => {
      const narrowed = (A) => ({ dtype: 'float32', data: Float32Array.from(A.data) });
      const accepted = places.filter((place) => !isRefused(name, place, narrowed));
      expect(accepted).toEqual(name === 'columnNorms' ? [1] : []);
    });
  });

  const single = (rows) => view(new Float32Array(rows), 'float32', 0, rows, 1, 1, rows);
  const complex = (conjugate) => view(new Float64Array(8), 'complex128', 0, 2, 2, 1, 2, conjugate);
  test.each([
    (k) => k.copy(M(2, 2), complex(false), 'all'),
    (k) => k.fill(complex(true), 0, 0),
    (k) => k.fill({ ...M(2, 2), colStride: 0 }, 0, 0),
    (k) => k.fill(M(2, 2), '1', 0),
    (k) => k.columnNorms(M(2, 1), M(2, 2), 'three'),
    (k) => k.gather(M(1, 2), M(2, 2), Int32Array.of(2)),
    (k) => k.gather(M(1, 2), M(2, 2), Int32Array.of(-1)),
    (k) => k.gather(M(1, 2), M(2, 2), Uint8Array.of(0)),
    (k) => k.scatter(M(2, 2), M(1, 2), Int32Array.of(2)),
    (k) => k.scatter(M(2, 2), M(1, 2), Int32Array.of(-1)),
    (k) => k.choleskyPass({ X: M(4, 2), S: M(2, 2) }),
    (k) => k.householderFactor(reflectors(), M(4, 3), M(8, 3)),
    (k) => k.householderApply(M(8, 1), { ...reflectors(), leaves: 0 }, true),
    (k) => k.householderApply(M(3, 1), reflectors(M(3, 2)), true),
    (k) => k.householderApply(M(8, 1), { ...reflectors(), T: M(0, 4) }, true),
    (k) => k.householderExpand(M(8, 5), reflectors()),
    (k) => k.bidiagonalize(M(3, 1), M(2, 1), M(2, 3)),
    (k) => k.bidiagonalize(M(2, 1), M(1, 1), M(8, 2), reflectors()),
    (k) => k.diagonalize(single(1), single(0)),
    (k) => k.solveSecular(single(1), undefined, single(1), single(1), single(1)),
    (k) => k.bisect(single(1), single(1), single(0), 1),
    (k) => k.rotate(M(3, 3), sweep(), false),
    (k) => k.rotate(M(4, 3), { ...sweep(), keepStep: -1 }, false),
    (k) => k.rotate(M(4, 3), { ...sweep(), zero: 0.5 }, false),
    (k) => k.eliminate(M(4, 3), sweep(), 1, 1),
    (k) => k.accumulateProduct(M(1, 1), M(1, 1), M(1, 1), M(1, 1), 2),
  ])('refuses %s', (action) => expectError(() => action(kernels()), 'ERR_INVALID_ARGUMENT'));

  test.each([
    'sparseMultiply',
    'sparseMultiplyAdjoint',
    'sweepTriangles',
    'projectRows',
    'incompleteLU',
    'sparseAccumulate',
  ])('%s refuses indices and pointers out of range', (name) => {
    for (const [list, k, value] of [
      ['indices', 1, 3],
      ['indices', 3, -1],
      ['pointers', 0, -1],
      ['pointers', 3, 6],
      ['pointers', 1, 2 ** 30],
    ]) {
      // Right of the diagonal, the factorization only compares indices and never follows one.
      if (name === 'incompleteLU' && list === 'indices' && value > 0) continue;
      const parameters = CALLS[name]();
      parameters.find((parameter) => parameter.pointers)[list][k] = value;
      expectError(() => kernels()[name](...parameters), 'ERR_INVALID_ARGUMENT');
    }
  });

  /** The lists that each kernel follows. It clamps `stairs` instead. */
  const common = ['pivotPointers', 'columnPointers', 'rowPointers'];
  const FOLLOWED = {
    frontalFactor: [
      ...[...common, 'blockPointers', 'reflectorPointers', 'entryPointers', 'childPointers'],
      ...['columnPlaces', 'rowPlaces', 'entryRows', 'entryColumns', 'children', 'subtrees'],
    ],
    frontalApply: [...common, 'reflectorPointers', 'rows', 'subtrees'],
    frontalSolve: [...common, 'blockPointers', 'columns'],
    frontalMultiply: [...common, 'blockPointers', 'columns'],
  };

  // Under the sanitizers this also shows that a wrong index is never used.
  test.each(Object.keys(FOLLOWED))('%s refuses fronts that lead out of its arrays', (name) => {
    const parameters = CALLS[name]();
    const fronts = parameters.find((parameter) => parameter.subtrees);
    fronts.subtrees = Int32Array.of(0, 1);
    const isRefusedWith = (list, k, value) => {
      const before = list[k];
      list[k] = value;
      try {
        return kernels()[name](...parameters) && false;
      } catch (error) {
        return error.code === 'ERR_INVALID_ARGUMENT';
      } finally {
        list[k] = before;
      }
    };
    const refused = Object.entries(fronts).filter(([, list]) => {
      const faults = [...list.keys()].flatMap((k) => [-1, 2 ** 30].map((value) => [k, value]));
      list.forEach((value, k) => [1, -1].forEach((step) => isRefusedWith(list, k, value + step)));
      return faults.filter(([k, value]) => isRefusedWith(list, k, value)).length > 0;
    });
    expect(
      refused
        .map(([key]) => key)
        .filter((key) => key !== 'stairs')
        .sort(),
    ).toEqual(FOLLOWED[name].toSorted());
    fronts.stairs = fronts.stairs.subarray(1);
    expectError(() => kernels()[name](...parameters), 'ERR_INVALID_ARGUMENT', /disagree in length/);
  });
});
