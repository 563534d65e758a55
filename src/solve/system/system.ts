/**
 * Every form of the problem as one augmented system, My + Ax = b and Aᴴy = g. Its rows are the data,
 * then the ridge, then the constraints, for which M is zero. In a fit g = 0, x is the solution and My
 * the residual. In the dual system of a wide fit b = 0, and the solution is in y.
 */
import { normalizers } from '../../factor/scaling';
import { type Doubled, doubledProduct, scaleAllColumns } from '../../kernels/doubled';
import { clone, columnNorms, product, scaleRows } from '../../kernels/operations';
import type { View } from '../../kernels/view';
import type { Metric } from './metric';

export interface System<Matrix = Doubled> {
  readonly A: Matrix;
  readonly b: Doubled;
  /** How many of the last rows must hold exactly. */
  readonly constraints: number;
  /** M on the other rows. Absent for the identity. */
  readonly metric?: Metric;
  /** The user's unknowns are a multiple of diag(units)·basis·x. */
  readonly units: Float64Array;
  readonly basis?: Doubled;
  /** In a dual system, the user's unknowns are a multiple of diag(dual.units)·y instead. */
  readonly dual?: { readonly g: Doubled; readonly units?: Float64Array };
  /** How far A and b may be from the true data, relatively. */
  readonly backwardError?: number;
  /** For each column of b, the norm of the residual in rows that are not here. */
  readonly lostNorms?: Float64Array;
}

/** Values, or corrections, of the two halves of the unknown. */
export interface Unknowns<Part = View> {
  readonly x: Part;
  readonly y: Part;
}

/**
 * Rows that differ by more than this in size are stiff. It is about u^(−1/3): from there on, the
 * error of a method that is stable only by columns can pass u^(1/3) in the light rows.
 */
export const STIFF = 2 ** 16;

/** The system in z, where x = Tz. The columns of T are rescaled in place. */
export function withBasis(
  system: System,
  T: Doubled,
  AT: Doubled = doubledProduct(system.A, T),
): System {
  const factors = normalizers(columnNorms(AT.high, 'max'), AT.high.dtype);
  scaleAllColumns(T, factors);
  const basis = system.basis ? doubledProduct(system.basis, T) : T;
  return { ...system, A: scaleAllColumns(AT, factors), basis };
}

/** A multiple of the user's unknowns, from an x of the system. */
export function inUserUnits({ units, basis }: Pick<System, 'units' | 'basis'>, x: View): View {
  const X = basis ? product(basis.high, x) : clone(x);
  scaleRows(X, X, units);
  return X;
}

/** A multiple of the user's unknowns, from whichever half holds them. */
export function answerIn(system: System<unknown>, { x, y }: Unknowns): View {
  if (!system.dual) return inUserUnits(system, x);
  return system.dual.units ? inUserUnits({ units: system.dual.units }, y) : y;
}
