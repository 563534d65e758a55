/** Row-oriented modified Gram-Schmidt with column pivoting (Dax 2000, section 2). */
import { kernels } from '../kernels/backend';
import { clone, columnNorms, identityPermutation, product } from '../kernels/operations';
import {
  adjoint,
  block,
  column,
  columnRange,
  magnitudeAt,
  rowRange,
  type View,
} from '../kernels/view';
import { loop } from './blocks';
import type { Ending } from './gram-schmidt';
import type { Scheme, Step } from './step';
import { dualsOf, sweep } from './sweep';

/** What is known of one column's length. */
interface Lengths {
  readonly original: number;
  /** As last computed from the entries. */
  computed: number;
  /** That, downdated. */
  current: number;
}

function swapColumns(A: View, i: number, j: number): void {
  const kept = clone(column(A, i));
  kernels().copy(column(A, i), column(A, j), 'all');
  kernels().copy(column(A, j), kept, 'all');
}

function lengthOf({ context }: Step, w: View): number {
  if (context.innerProduct === undefined) return columnNorms(w)[0];
  return Math.sqrt(magnitudeAt(product(adjoint(w), context.image(w)), 0));
}

/** Takes the longest remaining column each time. `ending` finishes a column that has had one sweep. */
export function pivoted(ending: Ending): Scheme {
  return (step) => {
    const { V, Q, unitRoundoff } = step;
    const [p, n] = [V.cols, Q.cols];
    const order = identityPermutation(n);
    const dual = dualsOf(step);
    // Below this share of the last computed length, a downdated one has too few digits left.
    const trusted = Math.sqrt(unitRoundoff / Math.min(unitRoundoff ** 0.25, 0.01));

    loop(step, ({ basis, coefficients, run }) => {
      const W = columnRange(basis, p);
      const lengths = Array.from(order, (j): Lengths => {
        const original = lengthOf(step, column(W, j));
        return { original, computed: original, current: original };
      });
      const unscaled = (j: number) => lengths[j].current / (step.factors?.[order[j]] ?? 1);

      /** Removes column i of the basis from the columns at work from `first` on. */
      const remove = (i: number, first: number) => {
        const options = { dual: dual && ((v: View) => dual(v, i)) };
        const row = sweep(columnRange(W, first), column(basis, i), options);
        kernels().copy(block(coefficients, i, first, 1), row, 'all');
        for (let j = first; j < n; j++) {
          const known = lengths[j];
          const share = magnitudeAt(row, 0, j - first) / known.current;
          known.current *= share < 1 ? Math.sqrt(1 - share * share) : 0;
          if (known.current >= trusted * known.computed) continue;
          known.current = known.computed = lengthOf(step, column(W, j));
        }
      };

      for (let i = 0; i < p; i++) remove(i, 0);
      for (let k = 0; k < n; k++) {
        let longest = k;
        for (let j = k + 1; j < n; j++) if (unscaled(j) > unscaled(longest)) longest = j;
        if (longest > k) {
          swapColumns(W, k, longest);
          swapColumns(rowRange(coefficients, 0, p + k), k, longest);
          [order[k], order[longest]] = [order[longest], order[k]];
          [lengths[k], lengths[longest]] = [lengths[longest], lengths[k]];
        }
        step.permutation = order;
        run(k, 1, (part) => {
          part.blamed = step.place.block + order[k];
          ending(part, lengths[k].original);
        });
        remove(p + k, k + 1);
      }
    });
  };
}
