import type { CholeskyFactors, CholeskyOptions } from '../factor/cholesky';
import type { LowerFactors, QRMethodOptions, QROptions, UpperFactors } from '../factor/qr';
import type { PinvOptions } from '../factor/pinv/pinv';
import type { QR } from '../factor/qr-result';
import type { RankOptions } from '../factor/rank';
import type { SparseQR, SparseQROptions } from '../factor/sparse/sparse-qr';
import type {
  BidiagonalFactors,
  PolarFactors,
  SingularFactors,
  SingularOptions,
} from '../factor/svd/spectral';
import type { CompleteFactors } from '../factor/subspaces';
import type { ULVFactors, URVFactors } from '../factor/utv';
import type { Matrix } from '../matrix/matrix';
import type { Common, DTypeOf, MatrixInput, Promote, Storage } from '../matrix/types';
import { run } from './run';
import type { CallOptions, EagerOptions } from './types';

/**
 * The QR factorization in a worker, with the guarantee, cost and errors of the synchronous `qr`.
 * Pass `eager: ['Q']` to have Q formed there too. `overwrite` never changes A.
 */
export function qr<Input extends MatrixInput>(
  A: Input,
  options?: QROptions<DTypeOf<Input>> & EagerOptions<'Q' | 'rank' | 'cond'>,
): Promise<QR<DTypeOf<Input>>> {
  return run('qr', [A], options);
}

/** The sparse QR in a worker, with the guarantee, cost and errors of the synchronous `sparseQR`. */
export function sparseQR<Input extends MatrixInput>(
  A: Input,
  options?: SparseQROptions & CallOptions,
): Promise<SparseQR<Promote<DTypeOf<Input>, 'float64'>>> {
  return run('sparseQR', [A], options);
}

/** A = LQ in a worker, with the guarantee, cost and errors of the synchronous `lq`. */
export function lq<Input extends MatrixInput>(
  A: Input,
  options?: QRMethodOptions & CallOptions,
): Promise<LowerFactors<DTypeOf<Input>>> {
  return run('lq', [A], options);
}

/** A = QL in a worker, with the guarantee, cost and errors of the synchronous `ql`. */
export function ql<Input extends MatrixInput>(
  A: Input,
  options?: QRMethodOptions & CallOptions,
): Promise<LowerFactors<DTypeOf<Input>>> {
  return run('ql', [A], options);
}

/** A = RQ in a worker, with the guarantee, cost and errors of the synchronous `rq`. */
export function rq<Input extends MatrixInput>(
  A: Input,
  options?: QRMethodOptions & CallOptions,
): Promise<UpperFactors<DTypeOf<Input>>> {
  return run('rq', [A], options);
}

/**
 * The complete orthogonal decomposition in a worker, with the guarantee, cost and errors of the
 * synchronous `cod`.
 */
export function cod<Input extends MatrixInput>(
  A: Input,
  options?: RankOptions & CallOptions,
): Promise<CompleteFactors<DTypeOf<Input>>> {
  return run('cod', [A], options);
}

/** M = RᴴR in a worker, with the guarantee, cost and errors of the synchronous `cholesky`. */
export function cholesky<Input extends MatrixInput>(
  M: Input,
  options?: CholeskyOptions & CallOptions,
): Promise<CholeskyFactors<DTypeOf<Input>>> {
  return run('cholesky', [M], options);
}

/**
 * The bidiagonal form in a worker, with the guarantee, cost and errors of the synchronous
 * `bidiagonalize`.
 */
export function bidiagonalize<Input extends MatrixInput>(
  A: Input,
  options?: CallOptions,
): Promise<BidiagonalFactors<DTypeOf<Input>>> {
  return run('bidiagonalize', [A], options);
}

/** The values alone in a worker, with the guarantee, cost and errors of `singularValues`. */
export function singularValues<Input extends MatrixInput>(
  A: Input,
  options?: CallOptions,
): Promise<Storage<DTypeOf<Input>>> {
  return run('singularValues', [A], options);
}

/** The SVD in a worker, with the guarantee, cost and errors of the synchronous `svd`. */
export function svd<Input extends MatrixInput>(
  A: Input,
  options?: SingularOptions & CallOptions,
): Promise<SingularFactors<DTypeOf<Input>>> {
  return run('svd', [A], options);
}

/** A = UH in a worker, with the guarantee, cost and errors of the synchronous `polar`. */
export function polar<Input extends MatrixInput>(
  A: Input,
  options?: CallOptions,
): Promise<PolarFactors<DTypeOf<Input>>> {
  return run('polar', [A], options);
}

/**
 * The condition number in a worker, with the guarantee, cost and errors of the synchronous `cond`.
 */
export function cond(A: MatrixInput, options?: CallOptions): Promise<number> {
  return run('cond', [A], options);
}

/** The rank in a worker, with the guarantee, cost and errors of the synchronous `rank`. */
export function rank(A: MatrixInput, options?: RankOptions & CallOptions): Promise<number> {
  return run('rank', [A], options);
}

/** A⁺ in a worker, with the guarantee, cost and errors of the synchronous `pinv`. */
export function pinv<Input extends MatrixInput>(
  A: Input,
  options?: PinvOptions & CallOptions,
): Promise<Matrix<DTypeOf<Input>>> {
  return run('pinv', [A], options);
}

/** The derivative of A⁺ in a worker, with the guarantee, cost and errors of `pinvDerivative`. */
export function pinvDerivative<Input extends MatrixInput, Change extends MatrixInput>(
  A: Input,
  dA: Change,
  options?: CallOptions,
): Promise<Matrix<Common<Input, Change>>> {
  return run('pinvDerivative', [A, dA], options);
}

/** A = U·R·Vᴴ in a worker, with the guarantee, cost and errors of the synchronous `urv`. */
export function urv<Input extends MatrixInput>(
  A: Input,
  options?: RankOptions & CallOptions,
): Promise<URVFactors<DTypeOf<Input>>> {
  return run('urv', [A], options);
}

/** A = U·L·Vᴴ in a worker, with the guarantee, cost and errors of the synchronous `ulv`. */
export function ulv<Input extends MatrixInput>(
  A: Input,
  options?: RankOptions & CallOptions,
): Promise<ULVFactors<DTypeOf<Input>>> {
  return run('ulv', [A], options);
}

/**
 * A basis of the null space in a worker, with the guarantee, cost and errors of the synchronous
 * `nullSpace`.
 */
export function nullSpace<Input extends MatrixInput>(
  A: Input,
  options?: RankOptions & CallOptions,
): Promise<Matrix<DTypeOf<Input>>> {
  return run('nullSpace', [A], options);
}

/**
 * A basis of the range in a worker, with the guarantee, cost and errors of the synchronous `orth`.
 */
export function orth<Input extends MatrixInput>(
  A: Input,
  options?: RankOptions & CallOptions,
): Promise<Matrix<DTypeOf<Input>>> {
  return run('orth', [A], options);
}
