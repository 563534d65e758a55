import type { Common, FormOf, MatrixInput, VectorInput } from '../matrix/types';
import type {
  InnerProductOptions,
  Orthogonalization,
  OrthogonalizeOptions,
} from '../orthogonal/types';
import { run } from './run';
import type { CallOptions } from './types';

/**
 * X = VS + QR in a worker, with the guarantee, cost and errors of the synchronous `orthogonalize`.
 * An operator as `innerProduct` runs on the caller's thread.
 */
export function orthogonalize<
  Input extends MatrixInput | VectorInput,
  Against extends MatrixInput | VectorInput = Input,
>(
  X: Input,
  options?: Omit<OrthogonalizeOptions<Against>, 'group'> & CallOptions,
): Promise<Orthogonalization<Common<Input, Against>, FormOf<Input>>> {
  return run('orthogonalize', [X], options);
}

/**
 * The loss of orthogonality in a worker, with the guarantee, cost and errors of the synchronous
 * `orthogonalityError`.
 */
export function orthogonalityError(
  Q: MatrixInput | VectorInput,
  options?: InnerProductOptions & CallOptions,
): Promise<number> {
  return run('orthogonalityError', [Q], options);
}
