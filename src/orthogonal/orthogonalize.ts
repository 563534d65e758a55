import { allocate } from '../kernels/allocate';
import { type DType, promote } from '../kernels/dtype';
import { checkRows, type Operand } from '../matrix/checks';
import { readOperand, withDType } from '../matrix/input';
import type { Common, FormOf, MatrixInput, VectorInput } from '../matrix/types';
import { deferred, oneOf, readOptions } from '../options';
import { readInnerProduct } from './inner-product';
import { checkOrthonormal } from './orthogonality';
import { Orthogonalizer } from './orthogonalizer';
import { checkRoom, stepForUser } from './result';
import { checkCombination, methodReaders } from './settings';
import type { Orthogonalization, OrthogonalizeOptions } from './types';

const readers = { ...methodReaders, against: deferred, pivoting: oneOf(['none', 'column']) };

function noColumns(rows: number, dtype: DType): Operand {
  return { view: allocate(rows, 0, dtype), name: 'against', isVector: false, isCopy: true };
}

/**
 * Makes the columns of X orthonormal, and orthogonal to the orthonormal columns V of `against`:
 * X = VS + QR. By default this succeeds for every finite X, with [V Q] orthonormal and the equation
 * true to rounding; where X lacks directions, Q is completed with new ones. A method chosen by name
 * has the accuracy that its paper proves. O(mn(p + n)) for m×n X and m×p V.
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
  const read = readOptions(options, readers);
  checkCombination(read);
  const given = readOperand(X, 'X');
  const { rows, cols } = given.view;
  const against =
    read.against === undefined
      ? noColumns(rows, given.view.dtype)
      : readOperand(read.against, 'against');
  checkRows(against, rows, 'X');
  checkRoom(given, against.view.cols);

  const dtype = promote(given.view.dtype, against.view.dtype);
  const V = withDType(against, dtype);
  const innerProduct =
    read.innerProduct === undefined ? undefined : readInnerProduct(read.innerProduct, rows, dtype);
  const signs = checkOrthonormal(V, against.view.dtype, innerProduct);
  const orthogonalizer = new Orthogonalizer({ ...read, innerProduct });
  const Q = allocate(rows, cols, dtype);
  return stepForUser(orthogonalizer, Q, withDType(given, dtype), V.view, signs);
}
