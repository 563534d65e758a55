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
  sparseColumnNorms,
  sparseConverted,
  sparseScaledColumns,
} from '../../kernels/csr-transforms';
import type { Csr } from '../../kernels/kernels';
import { selectRows, stack } from '../../kernels/operations';
import { column, magnitudeAt, setEntry, type View } from '../../kernels/view';
import { checkNoOverflow } from '../../matrix/checks';
import { normalizers } from '../scaling';
import { analyze, checkFits, columnParents } from './analysis';
import { echelonPlaces, type SparseTriangle } from './frontal-r';
import { factorFronts, type SparseFactors } from './numeric';
import { mapped, patternOf } from './pattern';
import { basicSolution, type RankedFactors } from './rank';

/** A basis with columns near unit length, and its QR. */
export interface NullSpace {
  readonly N: Csr;
  readonly factors: SparseFactors;
}

const LEVELS_TOGETHER = 16;

/**
 * The level of each dependent column, which rises down every path, and −1 for the others. A vector
 * can also reach the singletons, if one of their rows meets its subtree: a level has one such at most.
 */
function findLevels({ analysis, independent }: SparseTriangle, parents: Int32Array) {
  const { singletons, fronts } = analysis;
  const isMet = new Uint8Array(parents.length);
  for (let k = 0; k < fronts.columnPointers[singletons.rows.length]; k++)
    isMet[fronts.columns[k]] = 1;
  for (let j = 0; j < parents.length; j++) if (parents[j] >= 0) isMet[parents[j]] |= isMet[j];

  const levels = new Int32Array(parents.length).fill(-1);
  const firstFree = new Int32Array(parents.length);
  const reaching: number[] = [];
  let count = 0;
  for (let j = parents.length - 1, k = independent.length - 1; j >= 0; j--) {
    firstFree[j] = parents[j] < 0 ? 0 : firstFree[parents[j]];
    if (independent[k] === j) {
      k--;
      continue;
    }
    levels[j] = isMet[j] ? reaching.push(j) - 1 : firstFree[j];
    count = Math.max(count, (firstFree[j] = levels[j] + 1));
  }
  return { levels, count, reaching };
}

/** Overwrites X, which has ones in dependent columns of the fronts, by sums of their null vectors. */
export type NullSolver = (X: View) => void;

/** N, with its rows in the order of the columns of A. Entries at the level of rounding are left out. */
export function nullVectors(factors: RankedFactors, solve?: NullSolver): Csr {
  const { R, allNorms, cut } = factors;
  const { order, singletons, fronts } = R.analysis;
  const parents = columnParents(R.analysis);
  const vectorOf = echelonPlaces(R).map((place) => place - R.independent.length);
  const { levels, count, reaching } = findLevels(R, parents);
  const [rows, columns, entries]: [Int32Array[], Int32Array[], View[]] = [[], [], []];
  const [owners, kept] = [new Int32Array(order.length), new Int32Array(order.length)];
  let total = 0;

  function separate(x: View, level: number): void {
    let length = 0;
    for (let j = order.length - 1; j >= 0; j--) {
      if (j < singletons.rows.length) owners[j] = reaching[level] ?? -1;
      else owners[j] = levels[j] === level ? j : parents[j] < 0 ? -1 : owners[parents[j]];
      if (owners[j] < 0) continue;
      // Rounding makes a large column seem to depend on every small one, whose unknown is large.
      const share = magnitudeAt(x, j) * allNorms[order[j]];
      if (owners[j] === j || share > cut * allNorms[order[owners[j]]]) kept[length++] = j;
    }
    checkFits(R.analysis, x.dtype, 'at least … entries in its null space', [
      (total += length),
      total,
    ]);
    const places = kept.subarray(0, length);
    rows.push(mapped(places, order));
    columns.push(mapped(mapped(places, owners), vectorOf));
    entries.push(selectRows(x, places));
  }

  for (let first = 0; first < count; first += LEVELS_TOGETHER) {
    const X = allocate(order.length, Math.min(LEVELS_TOGETHER, count - first), R.values.dtype);
    levels.forEach((level, j) => {
      if (level >= first && level < first + X.cols) setEntry(X, j, level - first, 1);
    });
    if (solve) solve(X);
    else kernels().frontalSolve(X, fronts, R.values, false);
    checkNoOverflow(X, 'the ratio of two dependent columns');
    for (let k = 0; k < X.cols; k++) separate(column(X, k), first + k);
  }
  const nullity = order.length - R.independent.length;
  return compress(order.length, nullity, joined(rows), joined(columns), stack(entries));
}

function joined(lists: readonly Int32Array[]): Int32Array {
  const whole = new Int32Array(lists.reduce((total, list) => total + list.length, 0));
  lists.reduce((first, list) => (whole.set(list, first), first + list.length), 0);
  return whole;
}

export function factorNullSpace(vectors: Csr): NullSpace {
  const { dtype } = vectors.values;
  const N = sparseScaledColumns(vectors, normalizers(sparseColumnNorms(vectors), dtype));
  const analysis = analyze(patternOf(N), dtype);
  return { N, factors: factorFronts(analysis, N.values, new Float64Array(N.cols)) };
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
