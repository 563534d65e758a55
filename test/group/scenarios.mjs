/**
 * What every member of a group runs, on threads and under MPI. Each makes the whole of a small problem,
 * gives Orthant its share, and judges the gathered answer by plain products.
 */
import assert from 'node:assert/strict';
import {
  arnoldi,
  Basis,
  gmres,
  ilu0,
  jacobi,
  Matrix,
  orthogonalityError,
  orthogonalize,
  SparseMatrix,
} from 'orthant';
import { gaussian, laplacian, randsvd } from 'orthant/gallery';
import { distribute } from 'orthant/mpi';

const roundoff = (dtype) => (dtype === 'float32' ? 2 ** -24 : 2 ** -53);
const range = (length) => Array.from({ length }, (_, i) => i);
const asMatrix = (A) => (A instanceof Matrix ? A : Matrix.fromColumnMajor(A, A.length, 1));
const widened = (A) => (A.dtype === 'float32' ? Matrix.from(A, { dtype: 'float64' }) : A);

function build(rows, cols, dtype, entry) {
  const A = Matrix.zeros(rows, cols, { dtype });
  for (const j of range(cols)) for (const i of range(rows)) A.set(i, j, entry(i, j));
  return A;
}
const columns = (A, list) => build(A.rows, list.length, A.dtype, (i, j) => A.get(i, list[j]));
const joined = (A, B) =>
  build(A.rows, A.cols + B.cols, A.dtype, (i, j) =>
    j < A.cols ? A.get(i, j) : B.get(i, j - A.cols),
  );

/** The shares of the last members, less any beyond the group; the first member has the other rows. */
const CUTS = { uneven: [29, 2, 17], empty: [0, 31, 0], last: [Infinity] };

/** One way to divide `total` rows. */
class Rows {
  constructor(group, total, cut = 'uneven') {
    const others = range(group.size - 1).map((k) => Math.min(CUTS[cut][k] ?? 0, total));
    if (cut === 'last') others.reverse();
    this.group = group;
    this.total = total;
    this.shares = [others.reduce((left, share) => left - share, total), ...others];
    this.first = this.shares.slice(0, group.rank).reduce((a, b) => a + b, 0);
    this.count = this.shares[group.rank];
  }

  of(A) {
    if (!(A instanceof Matrix)) return A.slice(this.first, this.first + this.count);
    return build(this.count, A.cols, A.dtype, (i, j) => A.get(this.first + i, j));
  }

  ofSparse(S) {
    const { i, j, values } = S.toTriplets();
    const kept = range(i.length).filter(
      (k) => i[k] >= this.first && i[k] < this.first + this.count,
    );
    const entries = build(kept.length, 1, S.dtype, (k) => asMatrix(values).get(kept[k], 0));
    const [rowOf, columnOf] = [kept.map((k) => i[k] - this.first), kept.map((k) => j[k])];
    return SparseMatrix.fromTriplets(this.count, S.cols, rowOf, columnOf, entries);
  }

  whole(share) {
    const A = asMatrix(share);
    const isOwn = (i) => i >= this.first && i < this.first + this.count;
    const padded = build(this.total, A.cols, A.dtype, (i, j) =>
      isOwn(i) ? A.get(i - this.first, j) : 0,
    );
    const data = padded.toColumnMajor();
    const sums = Float64Array.from(data);
    this.group.sum(sums);
    data.set(sums);
    return Matrix.fromColumnMajor(data, this.total, A.cols, { dtype: A.dtype });
  }
}

function assertSameEverywhere(group, numbers) {
  const own = Float64Array.from(numbers);
  const all = group.gather(own);
  assert.deepEqual(own, all.slice(0, own.length));
}

function assertBelow(value, bound, what) {
  assert.ok(value <= bound, `${what}: ${value} is above ${bound}`);
}

/** X = VS + QR with [V Q] orthonormal, each column to `bound`, and S and R alike on all members. */
function assertStep(rows, X, V, found, bound, what, B) {
  const [Q, R, S] = [rows.whole(found.Q), asMatrix(found.R), asMatrix(found.S)];
  assertSameEverywhere(rows.group, [...R.toColumnMajor(), ...S.toColumnMajor(), found.rank]);
  const both = widened(joined(V, Q));
  const gram = both.adjoint().multiply(B ? B.multiply(both) : both);
  assertBelow(gram.subtract(Matrix.identity(both.cols)).norm('max'), bound, `${what}, loss`);
  const permuted = widened(columns(X, [...found.permutation]));
  const rest = permuted.subtract(widened(Q).multiply(R)).subtract(widened(V).multiply(S));
  for (const j of range(X.cols)) {
    assertBelow(
      columns(rest, [j]).norm(),
      bound * columns(permuted, [j]).norm(),
      `${what}, column ${j}`,
    );
  }
  return Q;
}

/** The group, and how many messages `action` sends through it. */
function counting(group) {
  let count = 0;
  const counted = (send) => (values) => (count++, send(values));
  const messagesOf = (action) => {
    count = 0;
    action();
    return count;
  };
  return [{ ...group, sum: counted(group.sum), gather: counted(group.gather) }, messagesOf];
}

/** A nonsymmetric five-point matrix, its first row times `penalty`. */
function convection(side, dtype = 'float64', penalty = 1) {
  const { i, j, values } = laplacian([side, side]).toTriplets();
  const entries = values.map((a, k) => (a + 0.3 * Math.sign(j[k] - i[k])) * (i[k] ? 1 : penalty));
  return SparseMatrix.fromTriplets(side * side, side * side, i, j, entries, { dtype });
}

export function steps(group, variants, dtype, cut) {
  const rows = new Rows(group, 61, cut);
  const V = orthogonalize(gaussian(61, 3, { dtype, seed: 1 })).Q;
  const G = gaussian(61, 7, { dtype });
  const huge = dtype === 'float32' ? 1e30 : 1e200;
  // Only the first rows are extreme, so a member that chose its own scale would choose wrongly.
  const extreme = G.multiply(build(7, 7, dtype, (i, j) => (i === j ? [1, 1 / huge, 1][j % 3] : 0)));
  extreme.set(0, 0, huge);
  extreme.set(60, 5, huge);
  for (const options of variants) {
    for (const X of [G, extreme]) {
      const what = JSON.stringify(options);
      const settings = { blockSize: 3, ...options };
      const found = orthogonalize(rows.of(X), { ...settings, against: rows.of(V), group });
      const Q = assertStep(rows, X, V, found, 200 * roundoff(dtype), what);
      assert.equal(found.rank, 7, what);
      if (what.includes('svqb')) continue;
      const alone = orthogonalize(X, { ...settings, against: V });
      assertBelow(
        Q.subtract(alone.Q).norm('max'),
        200 * roundoff(dtype),
        `${what}, against one process`,
      );
    }
  }
}

export function dependentColumns(group, variants, dtype, cut) {
  const rows = new Rows(group, 61, cut);
  const V = orthogonalize(gaussian(61, 3, { dtype, seed: 1 })).Q;
  const G = joined(joined(gaussian(61, 3, { dtype }), V), Matrix.zeros(61, 1, { dtype }));
  const X = columns(G, [0, 6, 1, 0, 3, 2, 1]);
  for (const options of variants) {
    const what = JSON.stringify(options);
    const found = orthogonalize(rows.of(X), { ...options, against: rows.of(V), group });
    assertStep(rows, X, V, found, 200 * roundoff(dtype), what);
    assert.deepEqual([found.rank, found.Q.cols], [3, options.dependent === 'drop' ? 3 : 7], what);
  }
}

export function randomByRow(group) {
  const rows = new Rows(group, 4110);
  const X = gaussian(4110, 2);
  const cases = [
    [Matrix.zeros(4110, 1), {}],
    ...['gaussian', 'count', 'count-gauss'].map((sketch) => [
      X,
      { method: 'randomized-cholqr', passes: 1, sketch },
    ]),
  ];
  for (const [A, options] of cases) {
    const { Q } = orthogonalize(rows.of(A), { ...options, group });
    const expected = rows.of(orthogonalize(A, options).Q);
    assertBelow(Q.subtract(expected).norm(), 1e-14, JSON.stringify(options));
  }
}

export function innerProducts(group, methods) {
  const rows = new Rows(group, 64, 'empty');
  const X = gaussian(64, 5);
  const none = Matrix.zeros(64, 0);
  const L = laplacian([8, 8]);
  const weights = Float64Array.from(range(64), (i) => 1 + i);
  const diagonal = build(64, 64, 'float64', (i, j) => (i === j ? weights[i] : 0));
  const forms = [
    [rows.of(weights), diagonal],
    [distribute(rows.ofSparse(L), group), L],
  ];
  for (const method of methods) {
    for (const [innerProduct, B] of forms) {
      const found = orthogonalize(rows.of(X), { method, innerProduct, blockSize: 2, group });
      assertStep(rows, X, none, found, 3e-14, method, B);
      assertBelow(orthogonalityError(found.Q, { innerProduct, group }), 3e-14, method);
    }
  }
  // Only the first member sees a negative weight.
  const innerProduct = weights.with(0, -1e4);
  const { signature } = orthogonalize(rows.of(X), { innerProduct: rows.of(innerProduct), group });
  assert.deepEqual(signature, orthogonalize(X, { innerProduct }).signature);
  assert.ok(signature.includes(-1));
}

export function growingBasis(group, variants, cut) {
  const rows = new Rows(group, 50, cut);
  const X = gaussian(50, 24);
  for (const options of variants) {
    const basis = new Basis(rows.count, { ...options, group });
    for (const width of [1, 3, 0, 1, 17, 2]) {
      const V = rows.whole(basis.toMatrix());
      const part = columns(
        X,
        range(width).map((j) => basis.size + j),
      );
      assertStep(rows, part, V, basis.append(rows.of(part)), 5e-14, JSON.stringify(options));
    }
    assert.throws(() => basis.append(rows.of(gaussian(50, 27))), /room for 50 .* 27 to add to 24/);
  }
}

export function krylov(group, variants, dtype, cut) {
  const S = convection(8, dtype);
  const rows = new Rows(group, 64, cut);
  const A = distribute(rows.ofSparse(S), group);
  const tolerance = 1e3 * roundoff(dtype);
  for (const { width = 1, preconditioner, ...options } of variants) {
    const what = JSON.stringify({ width, preconditioner, ...options });
    const B = gaussian(64, width, { dtype });
    const M = { jacobi, ilu0 }[preconditioner]?.(A.block);
    const settings = { tolerance, restart: 12, ...options };
    const result = gmres(A, rows.of(B), { ...settings, preconditioner: M, group });
    assert.equal(result.reason, 'converged', what);
    assertSameEverywhere(group, result.history);
    assertBelow(
      B.subtract(S.multiply(rows.whole(result.x))).norm(),
      1.1 * tolerance * B.norm(),
      what,
    );
    const { iterations } = gmres(S, B, settings);
    if (preconditioner === 'ilu0') assertBelow(result.iterations, iterations - 1, what);
    else assertBelow(Math.abs(result.iterations - iterations), 2, `${what}, steps`);
    if (Object.keys(options).some((name) => name !== 'orthogonalization')) continue;
    if (options.orthogonalization === 'sketched') continue;

    const { V, H } = arnoldi(A, rows.of(B), 5, { ...options, group });
    const basis = rows.whole(V);
    assertSameEverywhere(group, H.toColumnMajor());
    assertBelow(orthogonalityError(basis), tolerance, what);
    const images = S.multiply(columns(basis, range(H.cols)));
    assertBelow(images.subtract(basis.multiply(H)).norm(), tolerance, what);
  }
}

/** Paths that depend on the size of the whole: a basis that fills the space, a large one, heavy rows. */
export function wholeSizes(group) {
  const solve = (S, b, options) => {
    const rows = new Rows(group, S.rows);
    const result = gmres(distribute(rows.ofSparse(S), group), rows.of(b), { ...options, group });
    const alone = gmres(S, b, options);
    assert.deepEqual([result.reason, result.iterations], [alone.reason, alone.iterations]);
    const x = asMatrix(alone.x);
    assertBelow(rows.whole(result.x).subtract(x).norm(), 1e-7 * x.norm(), 'x');
    return result;
  };
  solve(convection(7), gaussian(49, 1).column(0), {
    restart: 1e9,
    tolerance: 1e-12,
    x0: undefined,
  });
  solve(laplacian([64, 64]), gaussian(4096, 1).column(0), { restart: 45, maxIterations: 45 });
  const heavy = solve(
    convection(8, 'float64', 1e20),
    new Float64Array(64).fill(1).with(0, 1e20),
    {},
  );
  assert.ok(heavy.converged && heavy.iterations > 10);

  const rows = new Rows(group, 49);
  const full = arnoldi(
    distribute(rows.ofSparse(laplacian(49)), group),
    rows.of(gaussian(49, 3)),
    99,
    { group },
  );
  assert.deepEqual([full.invariant, full.H.rows], [true, 49]);
}

/** The messages of one append of four columns to eight. */
export function messagesOfBlocks(plain, variants) {
  const [group, messagesOf] = counting(plain);
  const rows = new Rows(group, 200);
  return variants.map((options) => {
    const basis = new Basis(rows.count, { ...options, group });
    const append = (seed) => basis.append(rows.of(randsvd(200, 4, { cond: 10, seed })));
    return [1, 2, 3, 4].map((seed) => messagesOf(() => append(seed)))[3];
  });
}

/** The messages of a whole run of one cycle of GMRES(100), and those that a second cycle adds. */
export function messagesOfCycles(plain, variants) {
  const [group, messagesOf] = counting(plain);
  const rows = new Rows(group, 3000);
  const A = distribute(rows.ofSparse(laplacian(3000)), plain);
  const b = rows.of(gaussian(3000, 1).column(0));
  return variants.map((options) => {
    const [one, two] = [100, 200].map((maxIterations) =>
      messagesOf(() => {
        const result = gmres(A, b, { ...options, restart: 100, maxIterations, group });
        assert.equal(result.iterations, maxIterations);
      }),
    );
    return [one, two - one];
  });
}

/** The last member goes wrong, in every way that one can. All must throw, and then carry on. */
export function errors(group) {
  const isLast = group.rank === group.size - 1;
  const either = (wrong, right) => (isLast ? wrong : right);
  const throwsOnAll = (action, code, message) => {
    const from = isLast ? '' : `on member ${group.size - 1} of the group, .*`;
    assert.throws(action, { code, message: new RegExp(`${from}${message}`) });
  };
  const differ = (action, message) => assert.throws(action, new RegExp(`differ in ${message}`));
  const X = gaussian(8, 3, { seed: group.rank });
  const spoiled = Matrix.from(X);
  spoiled.set(4, 2, NaN);

  for (const method of ['auto', 'mgs', 'householder', 'tspqr-tree', 'randomized-cholqr']) {
    const options = { method, group };
    throwsOnAll(
      () => orthogonalize(either(spoiled, X), options),
      'ERR_NOT_FINITE',
      'X\\[4\\]\\[2\\] is NaN',
    );
    const basis = new Basis(8, options);
    throwsOnAll(() => basis.append(either(spoiled, X)), 'ERR_NOT_FINITE', 'X\\[4\\]\\[2\\]');
    throwsOnAll(() => basis.append(either('X', X)), 'ERR_INVALID_ARGUMENT', 'X must be');
    throwsOnAll(() => basis.append(either([1, 2], X)), 'ERR_SHAPE', '2 entries');
    for (const cols of [0, 2, 5])
      differ(() => basis.append(either(gaussian(8, cols), X)), 'the columns of X');
    basis.append(X);
    assertBelow(orthogonalityError(basis.toMatrix(), { group }), 1e-14, method);
  }
  throwsOnAll(
    () => orthogonalize(X, { group, ...either({ sead: 1 }, {}) }),
    'ERR_INVALID_ARGUMENT',
    'sead',
  );
  throwsOnAll(() => new Basis(either(2 ** 40, 8), { group }), 'ERR_TOO_LARGE', 'past the limit');
  differ(() => orthogonalize(X, { group, method: either('cgs', 'mgs') }), 'method');
  differ(() => orthogonalize(either(gaussian(8, 2), X), { group }), 'the columns of X');
  differ(
    () => (isLast ? new Basis(8, { group }) : orthogonalize(X, { group })),
    'the function called',
  );
  const localPip = { method: 'tspqr-tree', inBlock: 'bcgs-pip2', group };
  throwsOnAll(
    () => orthogonalize(either(Matrix.zeros(8, 3), X), localPip),
    'ERR_BREAKDOWN',
    'tspqr-tree',
  );
  const recovering = { ...localPip, dependent: 'complete' };
  throwsOnAll(
    () => orthogonalize(either(spoiled, Matrix.zeros(8, 3)), recovering),
    'ERR_NOT_FINITE',
    'NaN',
  );

  const rows = new Rows(group, 64);
  const A = distribute(rows.ofSparse(convection(8)), group);
  const b = rows.of(gaussian(64, 1).column(0));
  /** A, but for one call on the last member. */
  const failing = (call, fail) => {
    let calls = 0;
    const apply = (x, out) => (A.apply(x, out), void (++calls === call && isLast && fail(out)));
    return { rows: A.rows, cols: A.cols, apply };
  };
  const raise = () => assert.fail('out of ink');
  for (const more of [{}, { sStep: 3, orthogonalization: 'two-stage-pip' }]) {
    const options = { ...more, maxIterations: 6, group };
    for (const call of [1, 4, 7]) {
      throwsOnAll(
        () => gmres(failing(call, raise), b, options),
        'ERR_INVALID_ARGUMENT',
        `call ${call}: out of ink`,
      );
      throwsOnAll(
        () =>
          gmres(
            failing(call, (out) => out.fill(NaN)),
            b,
            options,
          ),
        'ERR_NOT_FINITE',
        'wrote NaN',
      );
    }
    for (const step of [2, 6]) {
      const onIteration = either(({ iteration }) => iteration < step || raise(), undefined);
      throwsOnAll(
        () => gmres(A, b, { ...options, onIteration }),
        either('ERR_ASSERTION', 'ERR_WORKER_FAILED'),
        'out of ink',
      );
    }
    const stopped = gmres(A, b, {
      ...more,
      restart: 6,
      group,
      onIteration: either(() => false, undefined),
    });
    assertSameEverywhere(group, [stopped.iterations]);
    assert.equal(stopped.reason, 'stopped');
    assertBelow(stopped.iterations, more.sStep ? 6 : 2, 'the steps after a stop');
  }
  throwsOnAll(
    () => arnoldi(failing(3, raise), b, 3, { group }),
    'ERR_INVALID_ARGUMENT',
    'out of ink',
  );
  throwsOnAll(
    () => gmres(A, b, { group, preconditioner: either(raise, undefined) }),
    'ERR_INVALID_ARGUMENT',
    'out of ink',
  );
  throwsOnAll(() => gmres(A, either(b.with(0, NaN), b), { group }), 'ERR_NOT_FINITE', 'b\\[0\\]');
  throwsOnAll(
    () => distribute(either([[1]], laplacian(3)), group),
    'ERR_INVALID_ARGUMENT',
    'S must be',
  );
  differ(() => gmres(A, b, { group, restart: either(5, 6) }), 'restart');
  assert.throws(() => distribute(laplacian(3), group), { code: 'ERR_SHAPE' });
  assert.throws(() => gmres(A, b), /needs its group/);
  assert.throws(
    () =>
      arnoldi(
        A,
        b.map(() => 0),
        2,
        { group },
      ),
    /start is zero/,
  );
}
