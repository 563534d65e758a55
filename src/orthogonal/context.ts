/** What a step and all its parts share: the caller's choices, and the wording of failures. */
import { OrthantError } from '../errors';
import { allocate } from '../kernels/allocate';
import { columnRange, type View } from '../kernels/view';
import type { InnerProduct } from './inner-product';
import type { Sketches } from './sketch';
import type { Scheme } from './step';
import type { ImplicitBasis } from './tspqr';
import type { ReflectorChoice } from './types';

/** The methods that take an indefinite inner product (Rozložník et al. 2015), and the default. */
export const SIGNED_METHODS = ['auto', 'cholqr', 'cholqr2', 'cgs-p', 'cgs2'] as const;

/** The settings of an `Orthogonalizer`, with defaults filled in. */
export interface Choices {
  readonly method: string;
  /** When absent, the standard one. */
  readonly innerProduct: InnerProduct | undefined;
  readonly blockSize: number;
  readonly inBlock: Scheme;
  readonly reflector: ReflectorChoice;
  readonly sketches: Sketches;
  readonly seed: number;
  /** The loss of orthogonality per column that needs no further pass. By default a few u. */
  readonly tolerance: number | undefined;
  /** What a method keeps from step to step, if V only ever grows by the Q of its steps. */
  readonly growing: { implicit?: ImplicitBasis } | undefined;
}

export class Context {
  #image: View | undefined;

  constructor(
    readonly choices: Choices,
    /** How many columns come before those of X. */
    readonly basisSize = 0,
    /** The sign of qᴴBq for each column of [V Q], when it may be negative. */
    readonly signature?: Float64Array,
  ) {}

  get innerProduct(): InnerProduct | undefined {
    return this.choices.innerProduct;
  }

  /** The same choices in the standard inner product, for steps on coordinates or sketches. */
  standard(): Context {
    return new Context({ ...this.choices, innerProduct: undefined }, this.basisSize);
  }

  /** BX, in memory that the next call reuses. */
  image(X: View): View {
    if (this.innerProduct === undefined) return X;
    if (this.#image === undefined || this.#image.cols < X.cols) {
      this.#image = allocate(X.rows, X.cols, X.dtype);
    }
    const image = columnRange(this.#image, 0, X.cols);
    this.innerProduct.apply(image, X);
    return image;
  }

  breakdown(position?: number): OrthantError {
    const { method, innerProduct } = this.choices;
    const j = position === undefined ? -1 : position - this.basisSize;
    const isotropic = 'is isotropic (xᴴBx = 0) once the columns before it are removed';
    const dependent = 'is too nearly dependent on the columns before it';
    let cause = j < 0 ? 'X is too ill-conditioned for it' : `column ${j} of X ${dependent}`;
    if (j >= 0 && innerProduct !== undefined && !innerProduct.isDefinite) {
      cause = `column ${j} of X ${isotropic}`;
      if (method !== 'auto') cause += ', or nearly depends on them';
      if (this.signature === undefined) cause += ', or innerProduct is indefinite';
    }
    const advice = method === 'auto' ? '' : `; 'auto' takes dependent columns`;
    return new OrthantError('ERR_BREAKDOWN', `method '${method}' broke down: ${cause}${advice}`);
  }

  indefinite(): OrthantError {
    const methods = SIGNED_METHODS.map((method) => `'${method}'`).join(', ');
    return new OrthantError(
      'ERR_NOT_POSITIVE_DEFINITE',
      `innerProduct is not positive definite, as method '${this.choices.method}' requires; an indefinite one needs one of ${methods}`,
    );
  }

  overflow(): OrthantError {
    return new OrthantError(
      'ERR_NOT_FINITE',
      'innerProduct gave a product that is not finite for a finite vector',
    );
  }
}
