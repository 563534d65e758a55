/** The public types of `LeastSquares`. */
import type { Complex, DType } from '../kernels/dtype';
import type { DTypeOptions, MatrixInput, RealVectorInput, VectorInput } from '../matrix/types';
import type { LstsqOptions } from '../solve/options';

/** What kind of problem an accumulator holds. Its `dtype` is by default `'float64'`. */
export interface LeastSquaresOptions<
  D extends DType = 'float64',
  K extends number | undefined = undefined,
> extends DTypeOptions<D> {
  /** The number of right-hand sides. Without it there is one, and solutions are vectors. */
  rhs?: K | undefined;
  /** The most consecutive columns that the entries of a row span. Memory is then O(n·bandwidth). */
  bandwidth?: number | undefined;
  /** λ, above 0 and at most 1: each new row multiplies the weights of all before it by λ. */
  forgetting?: number | undefined;
  /**
   * Fits only the last this many rows, those of weight zero included. It keeps them, in O(window·n)
   * memory, and cannot be combined with `bandwidth` or `forgetting`.
   */
  window?: number | undefined;
}

/** Options for the rows given to `add` or `remove`. One number stands for every row. */
export interface RowOptions {
  /** Minimizes Σwᵢ|rᵢ|². A row of weight zero is left out, even if it holds NaN. By default 1. */
  weights?: RealVectorInput | number | undefined;
  /** The column at which each row starts. A then holds just that window, of at most `bandwidth`. */
  firstColumn?: RealVectorInput | number | undefined;
}

/** The arguments of one `add`, as a stream carries them. */
export interface Batch extends RowOptions {
  /** A matrix of rows, or a flat list for one row. */
  A: MatrixInput | VectorInput;
  /** An entry for each row, or a row of `rhs` entries for each. For one row, also a number. */
  b: MatrixInput | VectorInput | number | Complex;
}

/** Anything that `for await` reads batches from, such as a generator or a stream in object mode. */
export type BatchSource = Iterable<Batch> | AsyncIterable<Batch>;

/** Options of `addFrom`. */
export interface AddFromOptions {
  /** Called after each batch, with the number of rows taken from the source so far. */
  onProgress?: ((progress: { rows: number }) => void) | undefined;
  /** Stops the reading, and rejects with the signal's reason. */
  signal?: AbortSignal | undefined;
}

/** The options of `lstsq` that apply once the rows are gone. */
export type LeastSquaresSolveOptions = Pick<
  LstsqOptions,
  'ridge' | 'constraints' | 'bounds' | 'rcond' | 'solution'
>;
