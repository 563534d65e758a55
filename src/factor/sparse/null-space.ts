/**
 * The null space of a sparse QR, N = [−R₁₁⁻¹R₁₂; I], as a sparse matrix, and the shortest solution.
 *
 * The vector of a dependent column lies in its subtree. So columns in separate subtrees are put on
 * one level, and share one substitution however many they are.
 */
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { compress } from '../../kernels/csr';
import {
  joined,
  sparseColumnNorms,
  sparseConverted,
  sparseScaledColumns,
} from '../../kernels/csr-transforms';
import { clearEntries, type Doubled } from '../../kernels/doubled';
import type { DType } from '../../kernels/dtype';
import type { Csr } from '../../kernels/kernels';
import { columnNorms, placeRows, scaledRows, selectRows, stack } from '../../kernels/operations';
import { column, magnitudeAt, setEntry, type View } from '../../kernels/view';
import { checkNoOverflow } from '../../matrix/checks';
import { normalizers } from '../scaling';
import { analyze, checkFits, columnParents } from './analysis';
import { complement } from './border';
import type { SparseTriangle } from './frontal-r';
import { factorFronts, type SparseFactors } from './numeric';
import { mapped, patternOf } from './pattern';
import { basicSolution, type RankedFactors } from './rank';

/** A basis times diag(scales), which brings its columns near unit length, and the QR of that. */
export interface NullSpace {
  readonly N: Csr;
  readonly scales: Float64Array;
  readonly factors: SparseFactors;
}

/** Which null vectors are found together. Columns are those of A. */
export interface Levels {
  /** The column in which each vector has its 1, and the level of that vector. */
  readonly dependent: Int32Array;
  readonly levels: Int32Array;
  /** Sets `owners[j]` to the vector of that level which may have an entry in column j, or to −1. */
  findOwners(owners: Int32Array, level: number): void;
}

/** A matrix with a column for each level: from ones in its dependent columns, the sum of its vectors. */
export type NullSolver = (X: View) => Doubled;

const LEVELS_TOGETHER = 16;

/** An entry of N is kept in two parts, by rows and by columns, and goes through an analysis and a QR. */
const NULL_SPACE_COPIES = 24;

/**
 * Levels rise down every path of the tree. A vector can also reach the singletons, if one of their
 * rows meets its subtree, and a level has one such at most.
 */
export function subtreeLevels({ analysis, independent }: SparseTriangle): Levels {
  const { singletons, fronts, order, cols } = analysis;
  const parents = columnParents(analysis);
  const isMet = new Uint8Array(cols);
  for (let k = 0; k < fronts.columnPointers[singletons.rows.length]; k++)
    isMet[fronts.columns[k]] = 1;
  for (let j = 0; j < cols; j++) if (parents[j] >= 0) isMet[parents[j]] |= isMet[j];

  const dependent = complement(independent, cols);
  const levels = new Int32Array(dependent.length);
  const firstFree = new Int32Array(cols);
  const reaching: number[] = [];
  for (let j = cols - 1, k = dependent.length - 1; j >= 0; j--) {
    firstFree[j] = parents[j] < 0 ? 0 : firstFree[parents[j]];
    if (dependent[k] !== j) continue;
    levels[k] = isMet[j] ? reaching.push(k) - 1 : firstFree[j];
    firstFree[j] = levels[k--] + 1;
  }

  function findOwners(owners: Int32Array, level: number): void {
    for (let j = cols - 1, k = dependent.length - 1; j >= 0; j--) {
      const isOwn = dependent[k] === j && levels[k--] === level;
      const inherited = parents[j] < 0 ? -1 : owners[order[parents[j]]];
      owners[order[j]] = isOwn
        ? k + 1
        : j < singletons.rows.length
          ? (reaching[level] ?? -1)
          : inherited;
    }
  }
  return { dependent: mapped(dependent, order), levels, findOwners };
}

/** Where any vector may reach any column: a level for each, but one for all the empty columns. */
export function separateLevels(dependent: Int32Array, norms: Float64Array): Levels {
  const vectors = [-1];
  const levels = dependent.map((j, k) => (norms[j] === 0 ? 0 : vectors.push(k) - 1));
  function findOwners(owners: Int32Array, level: number): void {
    owners.fill(vectors[level]);
    if (level === 0) dependent.forEach((j, k) => (owners[j] = levels[k] === 0 ? k : -1));
  }
  return { dependent, levels, findOwners };
}

/** The n-row matrix of the null vectors that `solve` gives, without their zeros. @throws `ERR_TOO_LARGE`. */
export function nullVectors(
  shape: { rows: number; cols: number; dtype: DType },
  { dependent, levels, findOwners }: Levels,
  solve: NullSolver,
): { high: Csr; low?: Csr } {
  const { cols: n, dtype } = shape;
  const count = levels.reduce((most, level) => Math.max(most, level + 1), 0);
  const [rows, vectors, highs, lows]: [Int32Array[], Int32Array[], View[], View[]] = [
    [],
    [],
    [],
    [],
  ];
  const [owners, found] = [new Int32Array(n), new Int32Array(n)];
  for (let first = 0, total = 0; first < count; first += LEVELS_TOGETHER) {
    const X = allocate(n, Math.min(LEVELS_TOGETHER, count - first), dtype);
    levels.forEach((level, k) => {
      if (level >= first && level < first + X.cols) setEntry(X, dependent[k], level - first, 1);
    });
    const { high, low } = solve(X);
    checkNoOverflow(high, 'the ratio of two dependent columns');
    for (let k = 0; k < X.cols; k++) {
      findOwners(owners, first + k);
      let length = 0;
      for (let j = 0; j < n; j++)
        if (owners[j] >= 0 && magnitudeAt(high, j, k) > 0) found[length++] = j;
      total += length;
      checkFits(
        shape,
        dtype,
        (count) => `at least ${count} entries in its null space`,
        [total],
        NULL_SPACE_COPIES,
      );
      const places = found.slice(0, length);
      rows.push(places);
      vectors.push(mapped(places, owners));
      highs.push(selectRows(column(high, k), places));
      if (low) lows.push(selectRows(column(low, k), places));
    }
  }
  const matrixOf = (entries: View[]) =>
    compress(n, dependent.length, joined(rows), joined(vectors), stack(entries));
  return { high: matrixOf(highs), low: lows.length > 0 ? matrixOf(lows) : undefined };
}

/**
 * Makes zero the entries of null vectors whose terms are at most `noise[level]`. Rounding makes a large
 * column seem to depend on every small one, and a shortest solution would lean on that.
 */
export function clearNoise(
  X: Doubled,
  ones: View,
  norms: Float64Array,
  noise: Float64Array,
): Doubled {
  clearEntries(X, (j, level) => (magnitudeAt(ones, j, level) > 0 ? 0 : noise[level] / norms[j]));
  return X;
}

/** The null vectors that R shows, unrefined. */
export function nullVectorsOf({ R, allNorms, cut }: RankedFactors): Csr {
  const { rows, cols, order, fronts } = R.analysis;
  return nullVectors({ rows, cols, dtype: R.values.dtype }, subtreeLevels(R), (ones) => {
    const ordered = selectRows(ones, order);
    kernels().frontalSolve(ordered, fronts, R.values, false);
    // A level may hold columns of any size, and the least of them sets the noise.
    const sizes = allNorms.map((norm) => norm && 1 / norm);
    const noise = columnNorms(scaledRows(ones, sizes), 'max').map((size) => size && cut / size);
    return clearNoise({ high: placeRows(ordered, order, cols) }, ones, allNorms, noise);
  }).high;
}

export function factorNullSpace(vectors: Csr): NullSpace {
  const { dtype } = vectors.values;
  const scales = normalizers(sparseColumnNorms(vectors), dtype);
  const N = sparseScaledColumns(vectors, scales);
  const analysis = analyze(patternOf(N), dtype);
  return { N, scales, factors: factorFronts(analysis, N.values, new Float64Array(N.cols)) };
}

/**
 * Overwrites X by its part orthogonal to the null space. Subtracting a product with N, rather than
 * reflecting, changes each unknown only as its own entries of N say, and so leaves AX as it was.
 */
export function removeNullPart({ N, factors }: NullSpace, X: View): View {
  // The first pass can cancel nearly all of X, and leaves errors of that size.
  for (let pass = 0; pass < 2; pass++) {
    kernels().sparseMultiply(X, sparseConverted(N, X.dtype), basicSolution(factors, X), -1, 1);
  }
  return X;
}
