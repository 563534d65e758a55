/** What a step and all its parts share: the space of the vectors, and the wording of failures. */
import { OrthantError } from '../errors';
import { product } from '../kernels/operations';
import { adjoint, columnRange, type View } from '../kernels/view';
import type { Partition } from './group/partition';
import type { InnerProduct } from './inner-product';

/** The methods that take an indefinite inner product (Rozložník et al. 2015), and the default. */
export const SIGNED_METHODS = ['auto', 'cholqr', 'cholqr2', 'cgs-p', 'cgs2'] as const;

/** The settings that reach every method. */
export interface CommonSettings {
  /** For errors to name. */
  readonly method: string;
  /** When absent, the standard one. */
  readonly innerProduct?: InnerProduct;
  readonly seed: number;
  /** The loss of orthogonality per column that needs no further pass. By default rounding level. */
  readonly tolerance?: number;
  /** The error for an X that is not finite or too long, if the user has never seen X. */
  readonly notFinite?: (cause: unknown) => OrthantError;
}

export class Context {
  #image: View | undefined;

  constructor(
    readonly settings: CommonSettings,
    readonly partition: Partition,
    /** How many columns come before those of X. */
    readonly basisSize = 0,
    /** The sign of qᴴBq for each column of [V Q], when it may be negative. */
    readonly signature?: Float64Array,
  ) {}

  get innerProduct(): InnerProduct | undefined {
    return this.settings.innerProduct;
  }

  /** For steps on other rows, such as coordinates or sketches, in the standard inner product. */
  over(partition: Partition): Context {
    return new Context({ ...this.settings, innerProduct: undefined }, partition, this.basisSize);
  }

  /** BX, in memory that the next call reuses. */
  image(X: View): View {
    if (this.innerProduct === undefined) return X;
    if (this.#image === undefined || this.#image.cols < X.cols) {
      this.#image = this.partition.allocate(X.cols, X.dtype);
    }
    const image = columnRange(this.#image, 0, X.cols);
    this.innerProduct.apply(image, X);
    return image;
  }

  /** XᴴY, summed over all the rows. One message. */
  dots(X: View, Y: View): View {
    const C = product(adjoint(X), Y);
    this.partition.sum(C);
    return C;
  }

  /** Runs a check that X, or what has come of it, is finite. */
  checking<T>(check: () => T): T {
    try {
      return check();
    } catch (error) {
      throw this.settings.notFinite?.(error) ?? error;
    }
  }

  breakdown(position?: number): OrthantError {
    const { method, innerProduct } = this.settings;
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
      `innerProduct is not positive definite, as method '${this.settings.method}' requires; an indefinite one needs one of ${methods}`,
    );
  }

  overflow(): OrthantError {
    return new OrthantError(
      'ERR_NOT_FINITE',
      'innerProduct gave a product that is not finite for a finite vector',
    );
  }
}
