import { allocate } from '../kernels/allocate';
import { type DType, promote } from '../kernels/dtype';
import { checkRows, type Operand } from '../matrix/checks';
import { readOperand, withDType } from '../matrix/input';
import type { Common, FormOf, MatrixInput, VectorInput } from '../matrix/types';
import { deferred, oneOf, readOptions } from '../options';
import { agree } from './group/agreement';
import { readInnerProduct } from './inner-product';
import { checkOrthonormal } from './orthogonality';
import { checkCombination, methodReaders, methodTerms } from './settings';
import type { Orthogonalization, OrthogonalizeOptions } from './types';
import { UserStep } from './user-step';

const readers = { ...methodReaders, against: deferred, pivoting: oneOf(['none', 'column']) };

function noColumns(rows: number, dtype: DType): Operand {
  return { view: allocate(rows, 0, dtype), name: 'against', isVector: false, isCopy: true };
}

function readArguments(input: unknown, options: unknown) {
  const settings = readOptions(options, readers);
  checkCombination(settings);
  const given = readOperand(input, 'X');
  const { rows, cols } = given.view;
  const against =
    settings.against === undefined
      ? noColumns(rows, given.view.dtype)
      : readOperand(settings.against, 'against');
  checkRows(against, rows, 'X');

  const dtype = promote(given.view.dtype, against.view.dtype);
  const B = readInnerProduct(settings.innerProduct, rows, dtype);
  const terms = () => ({
    'the columns of X': cols,
    'the dtype of X': given.view.dtype,
    'the columns of against': against.view.cols,
    'the dtype of against': against.view.dtype,
    innerProduct: B.form,
    ...methodTerms(settings),
  });
  const [operand, V] = [withDType(given, dtype), withDType(against, dtype)];
  return { settings, operand, V, dtypeOfV: against.view.dtype, B, rows, terms };
}

/**
 * Makes the columns of X orthonormal, and orthogonal to the orthonormal columns V of `against`:
 * X = VS + QR. By default this succeeds for every finite X, with [V Q] orthonormal and the equation
 * true to rounding; where X lacks directions, Q is completed with new ones, unless they are to
 * be dropped. A method chosen by name has the accuracy that its paper proves. O(mn(p + n)) for
 * m×n X and m×p V.
 *
 * @throws `ERR_SHAPE` if p + n > m; `ERR_NOT_FINITE`; `ERR_INVALID_ARGUMENT` if `against` is not
 * orthonormal, or the method lacks an option given; `ERR_BREAKDOWN` for an isotropic column, or X
 * beyond a named method; `ERR_NOT_POSITIVE_DEFINITE` if that method needs a definite inner product.
 */
export function orthogonalize<
  Input extends MatrixInput | VectorInput,
  Against extends MatrixInput | VectorInput = Input,
>(
  X: Input,
  options?: OrthogonalizeOptions<Against>,
): Orthogonalization<Common<Input, Against>, FormOf<Input>> {
  const { settings, operand, V, dtypeOfV, B, partition } = agree('orthogonalize', options, () =>
    readArguments(X, options),
  );
  const innerProduct = B.over(partition);
  const step = new UserStep({ ...settings, innerProduct, partition });
  const width = step.widthFor(operand, V.view.cols);
  const signs = checkOrthonormal(V, dtypeOfV, innerProduct, partition);
  return step.take(partition.allocate(width, operand.view.dtype), operand, V.view, signs);
}
