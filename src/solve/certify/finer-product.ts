/** Aᴴy past doubled precision, for a large residual, whose rounding κ² magnifies. */
import { normalizer } from '../../factor/scaling';
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { accumulate, type Doubled, rounded, zeroSum } from '../../kernels/doubled';
import { columnNorms } from '../../kernels/operations';
import { adjoint, broadcast, setEntry, type View } from '../../kernels/view';

/**
 * The bits gained. Two coarse parts of this length have a product of 64 bits, which leaves 42 of
 * doubled precision for the carries of a sum.
 */
export const FINER_BITS = 32;

/** X = coarse + rest, where the entries in a column of `coarse` are short multiples of one power of two. */
function cut(X: View): { coarse: View; rest: View } {
  const shifts = allocate(1, X.cols, X.dtype);
  columnNorms(X, 'max').forEach((size, j) => {
    const shift = (3 * 2 ** (52 - FINER_BITS)) / normalizer(size, X.dtype);
    setEntry(shifts, 0, j, shift, shift);
  });
  const spread = broadcast(shifts, X.rows, X.cols);
  const coarse = rounded(X, spread);
  kernels().add(coarse, spread, -1, 1);
  return { coarse, rest: rounded(X, coarse, -1) };
}

/**
 * A function for −Aᴴy past doubled precision, where that product nearly cancels. The product of the
 * coarse parts is exact (Ozaki et al. 2012), and what is left to round is small.
 */
export function finerProduct(A: View): (y: Doubled) => View {
  const left = cut(A);
  return (y) => {
    const { coarse, rest } = cut(y.high);
    const sum = zeroSum(A.cols, coarse.cols, A.dtype);
    accumulate(sum, { high: adjoint(left.coarse) }, { high: coarse }, -1);
    accumulate(sum, { high: adjoint(left.rest) }, { high: coarse }, -1);
    for (const small of [rest, y.low]) {
      if (small) accumulate(sum, { high: adjoint(A) }, { high: small }, -1);
    }
    return sum.high;
  };
}
