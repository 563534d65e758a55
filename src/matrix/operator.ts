/** Matrix-free operators: users' functions that stand for a matrix. */
import { invalid } from '../errors';
import { allocateAlone } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { type DType, DTYPES } from '../kernels/dtype';
import { column, type View } from '../kernels/view';
import { integer, oneOf } from '../options';
import type { Storage } from './forms';

/**
 * A matrix known only by its products. The arrays passed to it are reused: do not keep them.
 * Complex entries are interleaved.
 */
export type Operator<D extends DType = 'float64'> = (D extends 'float64'
  ? unknown
  : { readonly dtype: D }) & {
  /** The number of rows. */
  readonly rows: number;
  /** The number of columns. */
  readonly cols: number;
  /** The type of the vectors it takes. By default float64. */
  readonly dtype?: D | undefined;
  /** Writes Ax into `out`, which holds zeros. */
  apply(x: Storage<D>, out: Storage<D>): void;
  /** Writes Aᴴx into `out`, which holds zeros. */
  applyAdjoint?(x: Storage<D>, out: Storage<D>): void;
};

/** @internal */
export function isOperator(value: unknown): value is Operator<DType> {
  const candidate = value as Partial<Operator> | null;
  // An ml-matrix matrix has an `apply` of its own, which maps over its entries.
  return (
    typeof value === 'object' && typeof candidate?.apply === 'function' && !('columns' in candidate)
  );
}

/** The checked shape and dtype of an operator. @internal */
export function readOperator(
  { rows, cols, dtype = 'float64', applyAdjoint }: Operator<DType>,
  name: string,
): { rows: number; cols: number; dtype: DType } {
  if (applyAdjoint !== undefined && typeof applyAdjoint !== 'function') {
    throw invalid(`${name}.applyAdjoint`, 'a function', applyAdjoint);
  }
  return {
    rows: integer()(rows, `${name}.rows`),
    cols: integer()(cols, `${name}.cols`),
    dtype: oneOf(DTYPES)(dtype, `${name}.dtype`),
  };
}

/** Y ← f(X) column by column, through two arrays of `dtype` that are all the user's f ever sees. @internal */
export function columnwise(
  f: (x: Storage<DType>, out: Storage<DType>) => unknown,
  rows: number,
  cols: number,
  dtype: DType,
  name: string,
): (Y: View, X: View) => void {
  const x = allocateAlone(cols, 1, dtype);
  const out = allocateAlone(rows, 1, dtype);
  return (Y, X) => {
    for (let j = 0; j < X.cols; j++) {
      kernels().copy(x, column(X, j), 'all');
      out.data.fill(0);
      const returned = f(x.data, out.data);
      if (typeof returned === 'object' && returned !== null && returned !== out.data) {
        throw invalid(`what ${name} returns`, 'nothing, as it writes into `out`', returned);
      }
      kernels().copy(column(Y, j), out, 'all');
    }
  };
}
