/** Turning views into users' results. */
import { compactView } from '../kernels/compact';
import type { DType } from '../kernels/dtype';
import type { View } from '../kernels/view';
import { typedArrayName } from './arrays';
import type { Operand } from './checks';
import type { Form, NumericArray } from './forms';
import { Matrix, type Shaped, toVector } from './matrix';

export { toScalar, toStorage } from './entries';
export { toMatrix, toVector } from './matrix';

/** Shows the user a view that stays in use here. The `Matrix` copies it before its first change. */
export function toSharedMatrix<D extends DType>(A: View): Matrix<D> {
  const kept = compactView(A);
  return Matrix.adopt<D>(kept, kept === A);
}

/** As `toSharedMatrix`, but never a copy: the `Matrix` keeps all of A's storage alive. */
export function toWindow<D extends DType>(A: View): Matrix<D> {
  return Matrix.adopt<D>(A, true);
}

/** A vector if `argument` was one, and otherwise a `Matrix` as from `toSharedMatrix`. */
export function toLike<F extends Form, D extends DType>(
  X: View,
  argument: Pick<Operand, 'isVector'>,
): Shaped<F, D> {
  return (argument.isVector ? toVector<D>(X) : toSharedMatrix<D>(X)) as Shaped<F, D>;
}

/** Left to itself, JSON writes a typed array as `{"0": …}`. */
function toJSON(this: object): object {
  const plain = (field: unknown) =>
    typedArrayName(field) === undefined ? field : Array.from(field as NumericArray);
  return Object.fromEntries(Object.entries(this).map(([key, field]) => [key, plain(field)]));
}

/** Makes `fields` a plain result, whose typed arrays are plain arrays in JSON. */
export function toResult<Fields extends object>(fields: Fields): Fields {
  return Object.defineProperty(fields, 'toJSON', { value: toJSON });
}

/** Whether `value` has been through `toResult`. */
export function isResult(value: object): boolean {
  return (value as { toJSON?: unknown }).toJSON === toJSON;
}
