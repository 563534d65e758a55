import { invalid, OrthantError } from '../../errors';
import { checkSize } from '../../kernels/allocate';
import { sparseConverted } from '../../kernels/csr-transforms';
import type { Csr } from '../../kernels/kernels';
import { clone } from '../../kernels/operations';
import type { View } from '../../kernels/view';
import { isList } from '../../matrix/arrays';
import { shapeOf } from '../../matrix/checks';
import { readMatrix, withDType } from '../../matrix/input';
import { SparseMatrix } from '../../matrix/sparse-matrix';
import type { RealVectorInput } from '../../matrix/types';
import { callback, integer, readOptions } from '../../options';
import { asSparseData } from '../../solve/routes/sparse';
import type { Model } from './problem';
import { NonlinearFit } from './result';
import { fitPosed, NONLINEAR_READERS, readStart } from './run';
import type { LstsqNonlinearOptions } from './types';

const READERS = { rows: integer(1), jacobian: callback, ...NONLINEAR_READERS };

type Callback = ReturnType<typeof callback>;

function checkShape(J: { rows: number; cols: number }, rows: number, cols: number): void {
  if (J.rows === rows && J.cols === cols) return;
  throw new OrthantError(
    'ERR_SHAPE',
    `jacobian(x) is ${shapeOf(J)}, but needs to be ${shapeOf({ rows, cols })}: a row for each residual`,
  );
}

/** A `SparseMatrix` stays sparse, unless it is so small or so full that the dense steps are quicker. */
function readJacobian(returned: unknown, rows: number, cols: number): View | Csr {
  if (returned instanceof SparseMatrix && returned.dtype !== 'complex128') {
    checkShape(returned, rows, cols);
    const data = asSparseData(sparseConverted(SparseMatrix.csrOf(returned), 'float64'));
    if (data) return data.sparse;
  }
  const { view, isCopy } = withDType(readMatrix(returned, 'jacobian(x)'), 'float64');
  checkShape(view, rows, cols);
  return isCopy ? view : clone(view);
}

/** The user's functions get arrays of their own, so that nothing they do to them matters. */
function modelOf(residuals: Callback, rows: number, jacobian?: Callback): Model {
  checkSize(rows, 1, 'float64', 'the residual');
  const out = new Float64Array(rows);
  return {
    rows,
    evaluate(x, { data, offset }) {
      const returned = residuals(x.slice(), out.fill(NaN));
      if (isList(returned) && returned !== out && Number.isNaN(out[0])) {
        throw invalid('the result of residuals(x, out)', 'written to out', returned);
      }
      data.set(out, offset);
    },
    jacobian: jacobian && ((x) => readJacobian(jacobian(x.slice()), rows, x.length)),
  };
}

/**
 * The x near `start` that minimizes Σwᵢrᵢ(x)², by a trust-region Levenberg–Marquardt method.
 * `residuals(x, out)` writes all `options.rows` residuals to `out`. A trial point where one is not
 * finite is rejected. Check `converged`: a fit that fails is returned, not thrown.
 *
 * A step costs O(mn² + n³) and, without `jacobian`, n to 2n calls of `residuals`.
 *
 * @throws `ERR_NOT_FINITE` if a residual or derivative is not finite at the start; `ERR_INFEASIBLE`
 * for `bounds` that contradict each other; `ERR_SHAPE`; `ERR_INVALID_ARGUMENT`.
 */
export function lstsqNonlinear(
  residuals: (x: Float64Array, out: Float64Array) => unknown,
  start: RealVectorInput,
  options: LstsqNonlinearOptions,
): NonlinearFit {
  const evaluate = callback(residuals, 'residuals');
  const x = readStart(start);
  const { rows, jacobian, ...shared } = readOptions(options, READERS);
  if (rows === undefined) throw invalid('rows', 'the number of residuals', rows);
  const model = modelOf(evaluate, rows, jacobian);
  const posed = { model, source: 'rows', cell: (i: number) => `residual ${i}` };
  return NonlinearFit.adopt(fitPosed(posed, x, shared));
}
