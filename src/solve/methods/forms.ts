/**
 * Weights, correlated errors and constraints, each as a method made from a method. Together they
 * solve My + Ax = f, Aᴴy = g, where M is the covariance of the rows, and zero for a constraint.
 */
import { factorize } from '../../factor/factorize';
import { pivotedQR } from '../../factor/pivoted-qr';
import { denseTriangle } from '../../factor/triangular/dense';
import { divideBy } from '../../factor/triangular/triangular';
import { applyUnitary, expand, project, trailingColumns } from '../../factor/unitary';
import { kernels } from '../../kernels/backend';
import {
  clone,
  inversePermutation,
  product,
  selectRows,
  solved,
  stack,
} from '../../kernels/operations';
import { adjoint, block, columnRange, rowRange, type View } from '../../kernels/view';
import { byDeviations, type Metric } from '../system/metric';
import type { System } from '../system/system';
import { inBasis, type Method, permutationMatrix, scaledCondition, type Solver } from './solver';

/** For M = FFᴴ, where `divide` overwrites a matrix by F⁻¹ or F⁻ᴴ times it. */
function whitened(method: Method, divide: (B: View, isAdjoint: boolean) => View): Method {
  return (A) => {
    const inner = method(divide(clone(A), false));
    return {
      ...inner,
      solve(f, g) {
        const { x, y } = inner.solve(divide(f, false), g);
        return { x, y: divide(y, true) };
      },
    };
  };
}

/** For independent rows with the deviations of a metric. */
function weighted(method: Method, metric: Metric): Method {
  return whitened(method, (B) => byDeviations(metric, B, 'divide'));
}

/**
 * For M = UᴴU, by substitution. Errors that are small beside a column of U⁻ᴴA may be κ(U) times
 * larger beside that column of A.
 */
export function decorrelated(method: Method, U: View): Method {
  const inner = whitened(method, (B, isAdjoint) => divideBy(denseTriangle(U), B, !isAdjoint));
  return (A) => {
    const solver = inner(A);
    const { errorFactor, contractionFactor = errorFactor } = solver;
    return { ...solver, errorFactor: errorFactor * scaledCondition(U), contractionFactor };
  };
}

/**
 * For M = UᴴU, by Paige's method, which never inverts U (Golub and Van Loan, section 5.6.3). With
 * A = [Q₁ Q₂]·[R; 0], it factors U·[Q₂ Q₁] = Z·[S T₁; 0 T₂], and has no need of Z.
 */
export function paige(U: View, sortRows: boolean): Method {
  return (A) => {
    const { rows: m, cols: n, dtype } = A;
    const { Q, R, permutation } = pivotedQR(A, { sortRows });
    const rotated = project(Q, adjoint(U), m);
    const triangle = factorize(adjoint(stack([rowRange(rotated, n), rowRange(rotated, 0, n)]))).R;
    const S = block(triangle, 0, 0, m - n, m - n);
    const T = columnRange(triangle, m - n);
    const T1 = rowRange(T, 0, m - n);
    const T2 = rowRange(T, m - n);

    const solver: Solver = {
      root: { basis: solved(R, 'upper', adjoint(T2)) },
      stability: sortRows ? 'rowwise' : 'columnwise',
      errorFactor: 1,
      solve(f, g) {
        const [top, rest] = [rowRange(f, 0, n), rowRange(f, n)];
        const h = solved(adjoint(R), 'lower', g);
        applyUnitary(Q, f, true);
        kernels().solveTriangular(rest, adjoint(S), 'lower');
        kernels().multiply(top, adjoint(T), stack([rest, product(T2, h)]), -1, 1);
        const x = solved(R, 'upper', top);
        kernels().multiply(rest, T1, h, -1, 1);
        kernels().solveTriangular(rest, S, 'upper');
        kernels().copy(top, h, 'all');
        applyUnitary(Q, f, false);
        return { x, y: f };
      },
    };
    return inBasis(solver, permutationMatrix(permutation, dtype));
  };
}

/**
 * For a matrix whose last `count` rows are independent constraints C: the rest is fitted on the null
 * space of C (Hanson and Lawson 1969, section 5.6). The last rows of y are Lagrange's multipliers.
 */
function constrained(method: Method, count: number): Method {
  return (stacked) => {
    const m = stacked.rows - count;
    const A = rowRange(stacked, 0, m);
    const { Q, R, permutation } = pivotedQR(adjoint(rowRange(stacked, m)), { sortRows: true });
    const nullSpace = trailingColumns(Q, count);
    const free = inBasis(method(product(A, nullSpace)), nullSpace);
    return {
      ...free,
      solve(f, g) {
        const [top, d] = [rowRange(f, 0, m), rowRange(f, m)];
        const feasible = expand(Q, solved(adjoint(R), 'lower', selectRows(d, permutation)));
        kernels().multiply(top, A, feasible, -1, 1);
        const { x, y } = free.solve(top, g);
        kernels().add(x, feasible, 1, 1);

        const unmet = clone(g);
        kernels().multiply(unmet, adjoint(A), y, -1, 1);
        const multipliers = solved(R, 'upper', project(Q, unmet, count));
        return { x, y: stack([y, selectRows(multipliers, inversePermutation(permutation))]) };
      },
    };
  };
}

/** Factors a system. If its rows are correlated, `method` must allow for that itself. */
export function solverFor({ A, metric, constraints }: System, method: Method): Solver {
  const fitting = metric ? weighted(method, metric) : method;
  return (constraints > 0 ? constrained(fitting, constraints) : fitting)(A.high);
}
