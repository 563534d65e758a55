/**
 * Heavy rows that depend on each other, such as a repeated measurement of great weight.
 *
 * Rounding makes them independent, and their residuals then swamp what the light rows say. So, in
 * the spirit of Hough and Vavasis (1997), change to unknowns of which each tier of heavy rows sees
 * only as many as its rank, with exact zeros for the rest.
 */
import { pivotedQR } from '../../factor/pivoted-qr';
import { rowNormalizers } from '../../factor/scaling';
import { kernels } from '../../kernels/backend';
import {
  doubledProduct,
  mapParts,
  scaleLeadingRows,
  type Sum,
  sumFrom,
} from '../../kernels/doubled';
import {
  beside,
  columnNorms,
  extent,
  identity,
  identityPermutation,
  selectColumns,
  selectRows,
  stack,
} from '../../kernels/operations';
import { adjoint, columnRange, rowRange, transposed } from '../../kernels/view';
import { analyse, inColumnOrder, splitColumns } from './analysis';
import { relate } from './relation';
import { type System, withBasis } from './system';

/**
 * A tier is the rows within this factor of its largest. The normal equations lose the square of it,
 * 12 bits, which refinement wins back; finer tiers would each cost a QR.
 */
const TIER = 2 ** 6;

/** The null space of the rows of at least a size. Its rows `free` are those of the identity. */
interface NullSpace {
  readonly least: number;
  readonly basis: Sum;
  readonly free: Int32Array;
  readonly error: number;
}

/** From the heaviest tier down, for as long as there is a null space, and where it is exact. */
function nullSpaces({ A }: System, sizes: Float64Array): NullSpace[] {
  const { rows: m, cols: n, dtype } = A.high;
  const spaces: NullSpace[] = [];
  for (let least = extent(sizes)[1] / TIER; least > 0;) {
    const rows = identityPermutation(m).filter((i) => sizes[i] >= least);
    const heavy = mapParts(A, (part) => selectRows(part, rows));
    const analysis = analyse(scaleLeadingRows(heavy, rowNormalizers(heavy.high)), { dtype });
    if (analysis.rank === n) break;

    const split = splitColumns(analysis);
    const { N, error } = relate(split);
    if (error < Infinity) {
      const both = sumFrom(mapParts(N, (part) => stack([part], n)));
      kernels().fill(rowRange(both.high, analysis.rank), 0, -1);
      const basis = mapParts(both, (part) => inColumnOrder(split, part)) as Sum;
      spaces.push({ least, basis, free: split.dropped, error });
    }
    least = extent(sizes.filter((size) => size < least))[1] / TIER;
  }
  return spaces;
}

/** The columns of one null basis that extend the next, and smaller, to the same space. */
function complement(outer: NullSpace, inner: NullSpace): Sum {
  const { permutation } = pivotedQR(adjoint(selectRows(inner.basis.high, outer.free)));
  const others = permutation.subarray(inner.free.length);
  return mapParts(outer.basis, (part) => selectColumns(part, others)) as Sum;
}

/** The same problem with its tiers apart and its columns of size 1. */
export function separateTiers(system: System): System {
  const { rows: m, cols: n, dtype } = system.A.high;
  const sizes = columnNorms(transposed(system.A.high), 'max').fill(
    Infinity,
    m - system.constraints,
  );
  const spaces = nullSpaces(system, sizes);

  const whole = sumFrom({ high: identity(n, n, dtype) });
  const nested = [
    { least: Infinity, basis: whole, free: identityPermutation(n), error: 0 },
    ...spaces,
  ];
  const parts = nested.map((space, t) => (spaces[t] ? complement(space, spaces[t]) : space.basis));
  const T = {
    high: beside(parts.map(({ high }) => high)),
    low: beside(parts.map(({ low }) => low)),
  };

  const AT = doubledProduct(system.A, T);
  for (const { least, free } of spaces) {
    const unseen = mapParts(AT, (part) => columnRange(part, n - free.length));
    scaleLeadingRows(
      unseen,
      sizes.map((size) => +(size < least)),
    );
  }
  const backwardError = spaces.reduce((sum, { error }) => sum + error, 0);
  return { ...withBasis(system, T, AT), backwardError };
}
