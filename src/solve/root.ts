/**
 * A square root K of the inverse of the normal matrix, on the unknowns that are free to vary:
 * KKᴴ = (AᴴA)⁺ for a plain fit. Covariances, condition numbers and error bounds all come from it.
 */
import { conditionNumber } from '../factor/condition';
import { pivotedQR } from '../factor/pivoted-qr';
import { dividedColumns } from '../factor/rank';
import { identity, product, scaleRows, solved } from '../kernels/operations';
import { adjoint, type View } from '../kernels/view';

/** K = diag(units)·basis·R⁻¹·gain, with R upper triangular. What is absent is the identity. */
export interface Root {
  readonly R: View;
  readonly basis?: View;
  readonly units?: Float64Array;
  readonly gain?: number;
}

export function explicitRoot(basis: View, gain?: number): Root {
  return { R: identity(basis.cols, basis.cols, basis.dtype), basis, gain };
}

/** The root of the unknowns Tx. */
export function mapRoot({ R, basis }: Root, T: View): Root {
  return { R, basis: basis ? product(T, basis) : T };
}

/** basis·R⁻¹·B: K without its scale factors, which may be extreme. */
export function applyRoot({ R, basis }: Root, B: View): View {
  const X = solved(R, 'upper', B);
  return basis ? product(basis, X) : X;
}

/** (basis·R⁻¹)ᴴ·B. */
export function applyRootAdjoint({ R, basis }: Root, B: View): View {
  return solved(adjoint(R), 'lower', basis ? product(adjoint(basis), B) : B);
}

/** K / gain, formed in O(nk²). */
export function formRoot(root: Root): View {
  const K = applyRoot(root, identity(root.R.rows, root.R.rows, root.R.dtype));
  if (root.units) scaleRows(K, K, root.units);
  return K;
}

/** κ₂(K), which is that of the matrix. */
export function rootCondition(root: Root): number {
  const { R, basis, units } = root;
  if (basis === undefined) return conditionNumber(units ? dividedColumns(R, units) : R);
  return conditionNumber(pivotedQR(formRoot(root), { sortRows: true }).R);
}
