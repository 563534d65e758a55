/**
 * A ridge on a wide A that the dual cannot take, in O(m²n). At the solution Λx = AᴴWr − Cᴴλ, so where
 * there is a ridge, x lies in Λ⁻¹ times the row space of A and C. If the dropped columns are the kept
 * ones times N, that row space is spanned by [I N]ᴴ, exactly, however small the ridge.
 */
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { type Doubled, doubledRowProduct, mapParts } from '../../kernels/doubled';
import { extent, pick } from '../../kernels/operations';
import { normalizer } from '../../factor/scaling';
import { MUCH_WIDER } from '../../kernels/tuning';
import { adjoint, block } from '../../kernels/view';
import { byRidge } from '../problem';
import { solutionOf } from '../solution';
import {
  analyseData,
  hasFullRank,
  inColumnOrder,
  preferLarge,
  splitColumns,
} from '../system/analysis';
import { doubledRoots } from '../system/metric';
import { relate, withIdentity } from '../system/relation';
import { fitSystem } from '../system/solve';
import type { Route } from './route';
import { wideCopy } from './wide';

const NEARLY_DEPENDENT =
  'rows depend on each other to within rounding, and the ridge is too small to settle x beside that';

/** A multiple of diag(ridge)⁻¹·X. */
function dividedRows(X: Doubled, ridge: Float64Array): Doubled {
  const [least, most] = extent(ridge);
  if (least === most) return X;
  const factor = normalizer(Math.sqrt(least) * Math.sqrt(most), 'float64');
  const roots = doubledRoots(
    ridge.map((value) => value * factor),
    -1,
  );
  return doubledRowProduct(roots, doubledRowProduct(roots, X));
}

export const rowSpace: Route = {
  name: 'row space',
  attempt(problem, settings) {
    const { A, ridge, constraints } = problem;
    const { rows: m, cols: n, dtype } = A.high;
    if (!ridge) return { reason: 'there is no ridge' };
    if (n <= MUCH_WIDER * (m + (constraints?.C.high.rows ?? 0)))
      return { reason: 'A is not very wide' };
    if (!hasFullRank(problem, settings)) return { reason: 'the ridge leaves x open' };

    const { penalized, spared } = byRidge(ridge);
    const split = splitColumns(analyseData(problem, penalized), preferLarge);
    const relation = relate(split);
    const rows = mapParts(withIdentity(relation.N), (part) => inColumnOrder(split, adjoint(part)));
    const top = dividedRows(rows, pick(ridge, penalized));

    const width = top.high.cols;
    const subspace = mapParts(top, (part) => {
      const whole = allocate(n, width + spared.length, dtype);
      kernels().copy(block(whole, 0, 0, part.rows, width), part, 'all');
      if (part === top.high) kernels().fill(block(whole, part.rows, width), 0, 1);
      return inColumnOrder({ kept: penalized, dropped: spared }, whole);
    });
    const found = fitSystem(problem, settings, { subspace });
    return solutionOf(problem, {
      ...found,
      error: found.error + 2 * relation.error,
      caveat: relation.error < Infinity ? undefined : NEARLY_DEPENDENT,
      rank: n,
      root: undefined,
      wide: wideCopy(problem),
    });
  },
};
