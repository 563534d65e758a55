import type { DType } from '../kernels/dtype';
import type { View } from '../kernels/view';

/** A = Q·[R; 0], for one kind of Q. */
export interface FactorsOf<Kind> {
  readonly Q: Kind;
  readonly R: View;
}

/** What each kind of `Unitary` provides. A shortcut returns nothing when it does not apply. */
export interface Operations<Kind> {
  describe(Q: Kind): { readonly rows: number; readonly dtype: DType };
  apply(Q: Kind, C: View, adjoint: boolean): void;
  convert(Q: Kind, dtype: DType): Kind;
  /** Shortcut for Q·[top; 0] or, without `top`, for the first `cols` columns of Q. */
  expand?(Q: Kind, cols: number, top: View | undefined): View | undefined;
  /** Shortcut for the first `rows` rows of QᴴC. */
  project?(Q: Kind, C: View, rows: number): View | undefined;
}
