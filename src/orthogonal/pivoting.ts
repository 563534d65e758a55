/** Row-oriented modified Gram-Schmidt with column pivoting (Dax 2000, section 2). */
import { swapColumns } from '../factor/elimination';
import { kernels } from '../kernels/backend';
import { entryNorm, identityPermutation } from '../kernels/operations';
import { block, column, columnRange, magnitudeAt, rowRange, type View } from '../kernels/view';
import { recovering } from './auto';
import { loop } from './blocks';
import type { Ending, RepeatTest } from './gram-schmidt';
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

function lengthOf({ context }: Step, w: View): number {
  if (context.innerProduct === undefined) return context.partition.norms(w)[0];
  return Math.sqrt(magnitudeAt(context.dots(w, context.image(w)), 0));
}

/**
 * Takes the longest remaining column each time. `ending` finishes a column that has had one sweep.
 * One of which nothing is left gets a zero on the diagonal, and a new direction. Given a `test`, a
 * column that fails it when one direction is removed has that direction removed again (step 4).
 */
export function pivoted(ending: Ending, test?: RepeatTest): Scheme {
  return (step) => {
    const { V, Q, unitRoundoff, context } = step;
    const [p, n] = [V.cols, Q.cols];
    const order = identityPermutation(n);
    const dual = dualsOf(step);
    // Below this share of the last computed length, a downdated one has under two digits left (his τ).
    const trusted = Math.sqrt(unitRoundoff / Math.min(unitRoundoff ** 0.25, 0.01));

    loop(step, ({ basis, coefficients, run }) => {
      const W = columnRange(basis, p);
      const lengths = Array.from(order, (j): Lengths => {
        const original = lengthOf(step, column(W, j));
        return { original, computed: original, current: original };
      });
      const unscaled = (j: number) => lengths[j].current / (step.factors?.[order[j]] ?? 1);

      /** Removes column i of the basis from `count` of the columns at work, from `first` on. */
      const remove = (i: number, first: number, count = n - first, mayRepeat = true) => {
        const row = sweep(columnRange(W, first, count), column(basis, i), {
          dual: dual && ((v: View) => dual(v, i)),
          partition: context.partition,
        });
        kernels().add(block(coefficients, i, first, 1, count), row, 1, 1);
        for (let j = first; j < first + count; j++) {
          const known = lengths[j];
          const projection = { before: known.current, removed: magnitudeAt(row, 0, j - first) };
          const share = projection.removed / projection.before;
          known.current *= share < 1 ? Math.sqrt(1 - share * share) : 0;
          if (!(known.current >= trusted * known.computed)) {
            known.current = known.computed = lengthOf(step, column(W, j));
          }
          if (mayRepeat && test?.(projection, known.current)) remove(i, j, 1, false);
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
        const removed = entryNorm(block(coefficients, 0, k, p + k, 1), 'one');
        const finish = recovering((part) => ending(part, { before: lengths[k].original, removed }));
        run(k, 1, (part) => {
          part.blamed = step.place.block + order[k];
          finish(part);
        });
        if (k + 1 < n) remove(p + k, k + 1);
      }
    });
  };
}
