/** The one step that every method provides, and the basic ways to take it. */
import { OrthantError } from '../../errors';
import { gramFactor } from '../../factor/cholesky-qr';
import type { Arrangement } from '../../factor/dependencies';
import { estimateExtremes } from '../../factor/triangular/estimate';
import { denseTriangle } from '../../factor/triangular/dense';
import { dividedColumns } from '../../factor/rank';
import { applyUnitary, expand, type Factors, project } from '../../factor/unitary';
import { kernels } from '../../kernels/backend';
import type { DType } from '../../kernels/dtype';
import {
  columnNorms,
  gram,
  identity,
  product,
  selectColumns,
  solved,
} from '../../kernels/operations';
import { adjoint, rowRange, type View } from '../../kernels/view';
import { mapRoot, type Root } from '../result/root';
import type { Unknowns } from '../system/system';

/** A factorization of a matrix A of full column rank. */
export interface Solver {
  /**
   * Solves the augmented system y + Ax = f, Aᴴy = g, and may overwrite f. With g = 0, x is the
   * least-squares solution and y its residual. With f = 0, y is the least-norm solution of Aᴴy = g.
   */
  solve(f: View, g: View): Unknowns;
  readonly root: Root;
  /** What its rounding errors are small beside: each column of A, each row or each entry. */
  readonly stability: 'columnwise' | 'rowwise' | 'entrywise';
  /** How many times the error of a backward stable method this one may make. */
  readonly errorFactor: number;
  /** Where that differs by row, for columns of about unit length: the factor for each. */
  readonly rowErrors?: Float64Array;
  /** How many times more of an error a step of its refinement leaves. By default `errorFactor`. */
  readonly contractionFactor?: number;
}

/** Factors a matrix of full column rank, and leaves it as it is. */
export type Method = (A: View) => Solver;

/** A method's own way to choose `rank` independent columns of A. It may decline. */
export type Selector = (A: View, rank: number) => Omit<Arrangement, 'units'> | undefined;

/** An estimate of κ₂ for a triangle whose columns are scaled to unit length. */
export function scaledCondition(R: View): number {
  const { largest, smallest } = estimateExtremes(dividedColumns(R, columnNorms(R)));
  return largest / smallest;
}

/** From A = QR, through the leading columns of Q alone. `divide` applies R⁻¹. */
export function orthogonalSolver(
  { Q, R }: Factors,
  divide = (c: View) => solved(R, 'upper', c),
): Solver {
  return {
    root: { R: denseTriangle(R) },
    stability: 'columnwise',
    errorFactor: 1,
    solve(f, g) {
      const c = project(Q, f, R.rows);
      kernels().add(c, solved(adjoint(R), 'lower', g), -1, 1);
      kernels().add(f, expand(Q, c), -1, 1);
      return { x: divide(c), y: f };
    },
  };
}

/** From a row-wise stable QR. Here y is rotated back and not subtracted, to spare its small rows. */
export function rowwiseSolver({ Q, R }: Factors): Solver {
  return {
    root: { R: denseTriangle(R) },
    stability: 'rowwise',
    errorFactor: 1,
    solve(f, g) {
      const h = solved(adjoint(R), 'lower', g);
      const top = rowRange(f, 0, R.rows);
      applyUnitary(Q, f, true);
      kernels().add(top, h, -1, 1);
      const x = solved(R, 'upper', top);
      kernels().copy(top, h, 'all');
      applyUnitary(Q, f, false);
      return { x, y: f };
    },
  };
}

/** From any R with RᴴR = AᴴA. */
export function normalSolver(A: View, R: View): Solver {
  return {
    root: { R: denseTriangle(R) },
    stability: 'columnwise',
    errorFactor: scaledCondition(R),
    solve(f, g) {
      const x = product(adjoint(A), f);
      kernels().add(x, g, -1, 1);
      kernels().solveTriangular(x, adjoint(R), 'lower');
      kernels().solveTriangular(x, R, 'upper');
      kernels().multiply(f, A, x, -1, 1);
      return { x, y: f };
    },
  };
}

export function choleskySolver(A: View): Solver {
  const R = gramFactor(gram(A));
  if (R !== undefined) return normalSolver(A, R);
  throw new OrthantError(
    'ERR_BREAKDOWN',
    `the normal equations are singular in working precision; use method 'auto' or 'qr'`,
  );
}

/** P such that AP = A[:, order]. */
export function permutationMatrix(order: Int32Array, dtype: DType): View {
  return selectColumns(identity(order.length, order.length, dtype), order);
}

/** A solver for A on the range of T, from one for AT. */
export function inBasis(inner: Solver, T: View): Solver {
  return {
    ...inner,
    root: mapRoot(inner.root, T),
    solve(f, g) {
      const { x, y } = inner.solve(f, product(adjoint(T), g));
      return { x: product(T, x), y };
    },
  };
}
