/**
 * A sparse Jacobian. It is not factored on its own, so Q = I and T = J, and each damped step is a
 * sparse QR. A column that is held is made zero rather than left out, which keeps one pattern, and so
 * one analysis, for the whole run.
 */
import { normalizers } from '../../factor/scaling';
import type { Analysis } from '../../factor/sparse/analysis';
import { factorBordered } from '../../factor/sparse/border';
import { divideBy } from '../../factor/triangular/triangular';
import { project } from '../../factor/unitary';
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import {
  sparseColumnNorms,
  sparseScaledColumns,
  sparseStack,
  unitRows,
} from '../../kernels/csr-transforms';
import type { Csr } from '../../kernels/kernels';
import {
  clone,
  entryNorm,
  identityPermutation,
  pick,
  scaledRows,
  stack,
} from '../../kernels/operations';
import { realAt, vectorView } from '../../kernels/view';
import { embeddedRoot } from '../../solve/sparse/findings';
import { sparseRelation } from '../../solve/sparse/null-vectors';
import { borderRows, sparseSystem } from '../../solve/sparse/system';
import type { Damped, Information, Jacobian } from './jacobian';

/** The last pattern of a run, and the analysis of its damped matrix. */
export interface PatternMemory {
  last?: { readonly J: Csr; analysis?: Analysis };
}

const isSameList = (a: Int32Array, b: Int32Array) =>
  a.length === b.length && a.every((item, k) => item === b[k]);

/** 1 for each of these columns, and 0 for the others. */
function indicator(columns: Int32Array, count: number): Float64Array {
  const marks = new Float64Array(count);
  for (const j of columns) marks[j] = 1;
  return marks;
}

function damped(
  J: Csr,
  norms: Float64Array,
  known: { analysis?: Analysis },
  columns: Int32Array,
  damping: Float64Array,
): Damped {
  const isFree = indicator(columns, J.cols);
  const F = normalizers(
    norms.map((norm, j) => Math.hypot(norm, damping[j])),
    'float64',
  ).map((factor, j) => factor * isFree[j]);
  const diagonal = {
    ...unitRows(identityPermutation(J.cols), J.cols, 'float64'),
    values: vectorView(F.map((factor, j) => factor * damping[j] || 1)),
  };
  const A = sparseStack([sparseScaledColumns(J, F), diagonal]);
  const { Q, R, kept, inner } = factorBordered(A, borderRows(A), known);
  known.analysis = inner.R.analysis;
  const units = pick(F, kept);
  return {
    solve(b) {
      const z = divideBy(R, project(Q, stack([b], A.rows), kept.length));
      const p = new Float64Array(J.cols);
      kept.forEach((j, k) => (p[j] = -units[k] * realAt(z, k)));
      return p;
    },
    inverseNorm: (v) => entryNorm(divideBy(R, scaledRows(vectorView(pick(v, kept)), units), true)),
  };
}

/** A column that is no larger than its error counts as zero. */
function information(
  J: Csr,
  norms: Float64Array,
  columns: Int32Array,
  errors: Float64Array,
): Information {
  const isInside = indicator(columns, J.cols);
  const sparse = sparseScaledColumns(
    J,
    isInside.map((mark, j) => (norms[j] > errors[j] ? mark : 0)),
  );
  const b = { high: allocate(J.rows, 0, 'float64') };
  const found = sparseSystem({ A: { sparse, mostFlops: Infinity }, b, dtype: 'float64' });
  const rank = found.factors.kept.length;
  const root = embeddedRoot(found, { ...found.solver.root, scale: found.scaling.columnScale });
  if (rank === columns.length) return { rank, root };
  const { pointers } = sparseRelation(found, 'float64').N.high;
  return { rank, root, undetermined: columns.filter((j) => pointers[j] < pointers[j + 1]) };
}

/** Returns nothing if J is not finite. */
export function sparseJacobian(J: Csr, memory: PatternMemory): Jacobian | undefined {
  const norms = sparseColumnNorms(J);
  if (!norms.every((norm) => Number.isFinite(4 * norm))) return undefined;
  const { last } = memory;
  const isKnown =
    last && isSameList(last.J.pointers, J.pointers) && isSameList(last.J.indices, J.indices);
  const known = (memory.last = isKnown ? last : { J });
  return {
    norms,
    reduce: (v) => clone(v),
    times(p) {
      const y = allocate(J.rows, 1, 'float64');
      kernels().sparseMultiply(y, J, vectorView(p), 1, 0);
      return y;
    },
    adjointTimes(b) {
      const g = allocate(J.cols, 1, 'float64');
      kernels().sparseMultiplyAdjoint(g, J, b, 1, 0);
      return g;
    },
    damped: (columns, damping) => damped(J, norms, known, columns, damping),
    information: (columns, errors) => information(J, norms, columns, errors),
  };
}
