import { analyze } from '../../src/factor/sparse/analysis';
import { patternOf } from '../../src/factor/sparse/pattern';
import { SparseMatrix } from '../../src/index';
import { rowIndices } from '../../src/kernels/csr';
import { frontColumns, frontCount } from '../../src/kernels/fronts';
import { inversePermutation } from '../../src/kernels/operations';
import { differences, fixedEffects, randomRows, toSparse } from '../support/sparse';
import { describeKernel, read } from './harness';
import { adjoint, at, eye, norm, product, slice, tabulate, zeros } from './reference';

const CONTIGUOUS = { layout: 'columns', conjugate: false };

const datum = (n) => Array.from({ length: n }, (_, j) => [[j, 1]]);

/** Patterns of full rank, by their rows and their number of columns. */
const REGULAR = {
  'no columns': () => [[[], []], 0],
  'one entry': () => [datum(1), 1],
  'a grid': () => [[...differences(9, 7), [[0, 1]]], 63],
  'fronts of several panels': () => [[...randomRows(120, 80, 7, 1), ...datum(80)], 80],
};

const IRREGULAR = {
  'more columns than rows': () => [randomRows(12, 40, 9, 2), 40],
  'empty rows and columns': () => [randomRows(30, 25, 1, 3), 25],
};

/** Large enough for the threads, in subtrees and within fronts. */
const LARGE = {
  'a cube': () => [differences(7, 7, 7), 343],
  'a very tall front': () => [fixedEffects(3500, [20, 45]), 65],
};

const analyses = new Map();

function analysed(problem) {
  if (!analyses.has(problem)) {
    const pattern = patternOf(SparseMatrix.csrOf(toSparse(...problem())));
    analyses.set(problem, { pattern, analysis: analyze(pattern, 'float64') });
  }
  return analyses.get(problem);
}

function factor(t, problem) {
  const { pattern, analysis } = analysed(problem);
  const { fronts, cost, entryOrder } = analysis;
  const values = t.uniform(entryOrder.length, 1);
  const entries = tabulate(values.rows, 1, (k) => at(values, entryOrder[k]));
  const [R, V] = [cost.triangle, cost.reflectors].map((size) => t.blank(size, 1, CONTIGUOUS));
  t.call('frontalFactor', R, V, fronts, t.input(entries, CONTIGUOUS));
  // Copies, which the harness does not take for outputs.
  const [finalR, finalV] = [R, V].map((part) => ({ ...part, data: part.data.slice() }));
  return { pattern, analysis, fronts, values, R: finalR, V: finalV };
}

/** Y ← Y + MX, for the M whose only entry, at (i, j), is entry k of `values`. */
function addEntry(Y, i, j, values, k, X) {
  const [a, b] = [values.re[k], values.im[k]];
  for (let y = i, x = j; y < Y.re.length; y += Y.rows, x += X.rows) {
    Y.re[y] += a * X.re[x] - b * X.im[x];
    Y.im[y] += a * X.im[x] + b * X.re[x];
  }
}

/** AX, with the columns of A in the order of the fronts, and zero rows for padding. */
function timesA({ pattern, analysis, values }, X) {
  const [Y, places] = [zeros(analysis.paddedRows, X.cols), inversePermutation(analysis.order)];
  rowIndices(pattern.pointers).forEach((i, k) =>
    addEntry(Y, i, places[pattern.indices[k]], values, k, X),
  );
  return Y;
}

/** RX, with row j in row `rowOf(front, pivot of that front, j)`. */
function timesR({ fronts, R }, X, rows, rowOf) {
  const [Y, blocks] = [zeros(rows, X.cols), read(R)];
  for (let f = 0; f < frontCount(fronts); f++) {
    const [first, end] = fronts.pivotPointers.subarray(f);
    let k = fronts.blockPointers[f];
    for (const column of frontColumns(fronts, f)) {
      for (let j = first; j < end; j++) addEntry(Y, rowOf(f, j - first, j), column, blocks, k++, X);
    }
  }
  return Y;
}

/** Q·R·X = A·X and Qᴴ·A·X = R·X, for a few columns X. */
function expectFactors(t, problem, count) {
  const factors = factor(t, problem);
  const { fronts, V, analysis } = factors;
  const X = t.uniform(analysis.cols, count);
  const AX = timesA(factors, X);
  const RX = timesR(factors, X, AX.rows, (f, pivot) => fronts.rows[fronts.rowPointers[f] + pivot]);
  for (const [from, to, isAdjoint] of [
    [RX, AX, false],
    [AX, RX, true],
  ]) {
    const C = t.output(from);
    t.call('frontalApply', C, fronts, V, isAdjoint);
    t.expectRatio(
      read(C),
      to,
      Math.sqrt(analysis.cols) * norm(AX),
      isAdjoint ? 'QᴴA − R' : 'QR − A',
    );
  }
}

const casesOf = (problems, ...counts) =>
  Object.keys(problems).flatMap((name) => counts.map((count) => [name, count]));

describeKernel('frontalFactor and frontalApply', {
  'give A = QR at any rank'(t) {
    const problems = { ...REGULAR, ...IRREGULAR };
    t.forEachCase(casesOf(problems, 9), 0, (name, count) =>
      expectFactors(t, problems[name], count),
    );
    t.forEachCase(casesOf(IRREGULAR, 0, 3), 2, (name, count) =>
      expectFactors(t, problems[name], count),
    );
  },
  'share subtrees and large fronts among threads'(t) {
    t.forEachCase(casesOf(LARGE, 1), 0, (name, count) => expectFactors(t, LARGE[name], count));
  },
});

describeKernel('frontalSolve and frontalMultiply', {
  'agree with the dense triangle, whose diagonal is real and positive'(t) {
    t.forEachCase(casesOf(REGULAR, 1, 5), 1, (name, count) => {
      const factors = factor(t, REGULAR[name]);
      const n = factors.pattern.cols;
      const R = timesR(factors, eye(n), n, (f, pivot, j) => j);
      for (let j = 0; j < n; j++) {
        const isUpper = norm(slice(R, j + 1, j, n - j - 1, 1)) === 0;
        t.check(isUpper && at(R, j, j)[0] > 0 && at(R, j, j)[1] === 0, `column ${j} of R`);
      }
      for (const isAdjoint of [false, true]) {
        const [T, B] = [isAdjoint ? adjoint(R) : R, t.uniform(n, count)];
        const [X, Y] = [t.output(B), t.blank(n, count)];
        t.call('frontalSolve', X, factors.fronts, factors.R, isAdjoint);
        t.expectRatio(product(T, read(X)), B, norm(T) * norm(read(X)), 'the residual');
        t.call('frontalMultiply', Y, factors.fronts, factors.R, t.input(B), isAdjoint);
        t.expectRatio(read(Y), product(T, B), norm(T) * norm(B), 'the product');
      }
    });
  },
});
