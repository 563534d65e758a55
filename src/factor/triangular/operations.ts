import type { DType } from '../../kernels/dtype';
import type { View } from '../../kernels/view';

/** What each kind of `Triangular` provides. */
export interface TriangularOperations<Kind> {
  describe(R: Kind): { readonly order: number; readonly dtype: DType };
  /** Overwrites X by R⁻¹X or R⁻ᴴX. */
  solve(R: Kind, X: View, isAdjoint: boolean): void;
  /** RX or RᴴX, in a new matrix. */
  multiply(R: Kind, X: View, isAdjoint: boolean): View;
  /** The norms of the rows of R⁻¹, at no more than the cost of finding R. */
  inverseRowNorms(R: Kind): Float64Array;
}
