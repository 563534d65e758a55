/** What `orthogonalize` and `Basis` do on either side of the step. */
import { OrthantError } from '../errors';
import { factorNoise } from '../factor/rank';
import { allocate } from '../kernels/allocate';
import { type DType, partsOf } from '../kernels/dtype';
import { identityPermutation } from '../kernels/operations';
import type { View } from '../kernels/view';
import { checkFinite, type Operand } from '../matrix/checks';
import { toLike, toResult } from '../matrix/output';
import type { Form } from '../matrix/types';
import { rankOf, type Ranked, stepOnDependent } from './dependent';
import type { MessageForm } from './group/channel';
import type { Partition } from './group/partition';
import { Orthogonalizer, type Settings } from './orthogonalizer';
import type { Orthogonalization, OrthogonalizationMethodOptions } from './types';

type UserSettings = Settings &
  Pick<OrthogonalizationMethodOptions, 'dependent'> & { readonly partition: Partition };

/** The step with the user's options, on the user's operands. */
export class UserStep {
  readonly #orthogonalizer: Orthogonalizer;

  constructor(readonly settings: UserSettings) {
    const recover = settings.dependent !== undefined;
    this.#orthogonalizer = new Orthogonalizer({ ...settings, recover });
  }

  /** How many columns Q needs, after p. Columns that are to be dropped need no room. */
  widthFor({ view: X }: Operand, p: number): number {
    const { partition, dependent, pivoting } = this.settings;
    const { total } = partition;
    if (p + X.cols <= total) return X.cols;
    if (p <= total && dependent === 'drop' && pivoting !== 'column') return total - p;
    const count = p > 0 ? `${X.cols} to add to ${p}` : X.cols;
    throw new OrthantError(
      'ERR_SHAPE',
      `vectors of length ${total} have room for ${total} orthonormal columns, but X has ${count}`,
    );
  }

  /** The usual first message of a step of n columns after p: their coefficients. */
  firstMessage(p: number, n: number, dtype: DType): MessageForm {
    const { method, acrossRanges } = this.settings;
    const isGathered = method?.startsWith('tspqr') && acrossRanges === undefined;
    return { kind: isGathered ? 'gather' : 'sum', length: (p + n) * n * partsOf(dtype) };
  }

  /** Takes the step into Q, and presents it as X was presented. */
  take<D extends DType, F extends Form>(
    Q: View,
    X: Operand,
    V: View,
    signs: Float64Array | undefined,
  ): Orthogonalization<D, F> {
    // The step names a cell of the matrix that it is given, which is not X in these cases.
    if (X.isVector || X.view.cols > Q.cols) this.settings.partition.attempt(() => checkFinite(X));
    const found = this.#ranked(Q, X.view, V, signs);
    const present = (A: View) =>
      toLike<F, D>(X.isVector && A.cols === 0 ? allocate(0, 1, A.dtype) : A, X);
    return toResult({
      Q: present(found.Q),
      R: present(found.R),
      S: present(found.S),
      rank: found.rank,
      signature: new Int8Array(found.Q.cols).map((_, j) => found.signature?.[V.cols + j] ?? 1),
      permutation: found.permutation ?? identityPermutation(X.view.cols),
    });
  }

  #ranked(Q: View, X: View, V: View, signs: Float64Array | undefined): Ranked {
    const orthogonalizer = this.#orthogonalizer;
    const { dependent, partition } = this.settings;
    const noise = factorNoise(partition.total, X.dtype);
    if (dependent) return stepOnDependent(orthogonalizer, dependent, [Q, X, V], signs, noise);
    const found = orthogonalizer.step(Q, X, V, signs);
    return Object.assign(found, { Q, rank: rankOf(found, orthogonalizer.isTriangular, noise) });
  }
}
