/** What refinement and the error bound ask of the A of a system, which may be dense or sparse. */
import { kernels } from '../../kernels/backend';
import { sparseAdjoint, sparseColumnNorms, sparseRows } from '../../kernels/csr-transforms';
import { type Doubled, doubledResidual, mapParts, type Sum, sumFrom } from '../../kernels/doubled';
import type { DType } from '../../kernels/dtype';
import type { Csr } from '../../kernels/kernels';
import { columnNorms } from '../../kernels/operations';
import { adjoint } from '../../kernels/view';

/** high + low, as `Doubled` is. */
export interface DoubledCsr {
  readonly high: Csr;
  readonly low?: Csr;
}

/** Products in doubled precision go by rows, so those of the adjoint are kept too. */
export interface SparseCoefficients {
  readonly matrix: DoubledCsr;
  readonly adjoint: DoubledCsr;
}

export type Coefficients = Doubled | SparseCoefficients;

export function mapCsrParts({ high, low }: DoubledCsr, map: (part: Csr) => Csr): DoubledCsr {
  return { high: map(high), low: low && map(low) };
}

/** Those columns of A, in that order. */
export function sparseCoefficients(A: DoubledCsr, columns: Int32Array): SparseCoefficients {
  const selected = mapCsrParts(A, (part) => sparseRows(sparseAdjoint(part), columns));
  return { matrix: mapCsrParts(selected, sparseAdjoint), adjoint: selected };
}

export function describeCoefficients(A: Coefficients): {
  rows: number;
  cols: number;
  dtype: DType;
} {
  if ('high' in A) return A.high;
  const { rows, cols, values } = A.matrix.high;
  return { rows, cols, dtype: values.dtype };
}

export function normsOfColumns(A: Coefficients): Float64Array {
  return 'high' in A ? columnNorms(A.high) : sparseColumnNorms(A.matrix.high);
}

/** b − Ax, in doubled precision. */
export function sparseResidual(b: Doubled, A: DoubledCsr, x: Doubled): Sum {
  const sum = sumFrom(b);
  if (A.low) kernels().sparseMultiply(sum.low, A.low, x.high, -1, 1);
  if (x.low) kernels().sparseMultiply(sum.low, A.high, x.low, -1, 1);
  kernels().sparseAccumulate(sum.high, sum.low, A.high, x.high, -1);
  return sum;
}

/** b − Ax or b − Aᴴx, in doubled precision. */
export function residualOf(b: Doubled, A: Coefficients, x: Doubled, isAdjoint = false): Sum {
  if ('high' in A) return doubledResidual(b, isAdjoint ? mapParts(A, adjoint) : A, x);
  return sparseResidual(b, isAdjoint ? A.adjoint : A.matrix, x);
}
