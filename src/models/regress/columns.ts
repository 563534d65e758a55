/** A column of cells as numbers, with NaN for what is missing. */
import { describe, OrthantError } from '../../errors';
import { allocateAlone } from '../../kernels/allocate';
import { entryNorm } from '../../kernels/operations';
import { vectorView } from '../../kernels/view';
import { typedArrayName } from '../../matrix/arrays';
import { cellError, isDate, labelOf, notNumber, numberIn, resemblance } from './cells';
import { inBatches, type Reading } from './reading';
import { type Cells, listed } from './table';

/** What a model remembers of a column, so that it can read new rows alike. */
export interface Variable {
  readonly name: string;
  readonly kind: 'number' | 'date' | 'category';
  /** Of a category. */
  readonly levels: readonly string[];
}

export interface Column extends Variable {
  /** For a category, indices into `levels`. They may be the user's own memory. */
  readonly values: Float64Array;
  /** How many values are missing. */
  readonly gaps: number;
}

/** Every level is a dense column of the design matrix. More are nearly always names or numbers misread. */
const MOST_LEVELS = 1000;

function* convert(
  cells: Cells,
  read: (cell: unknown, row: number) => number,
): Reading<Pick<Column, 'values' | 'gaps'>> {
  const values = allocateAlone(cells.length, 1, 'float64').data as Float64Array;
  let gaps = 0;
  yield* inBatches(cells.length, (first, end) => {
    for (let row = first; row < end; row++) {
      const value = read(cells.at(row), row);
      values[row] = value;
      if (Number.isNaN(value)) gaps++;
    }
  });
  return { values, gaps };
}

/** The row of the first cell that is not missing, or the length if there is none. */
function firstPresent(cells: Cells): number {
  let row = 0;
  while (row < cells.length && Number.isNaN(numberIn(cells.at(row)))) row++;
  return row;
}

const orCategorical = (name: string) => `, or list ${describe(name)} in categorical`;

/**
 * Numbers, or Dates as milliseconds; by default whichever comes first. `otherCure` ends the message
 * for a cell that is neither.
 */
export function* readNumbers(
  cells: Cells,
  expected?: Variable['kind'],
  otherCure = '',
): Reading<Column> {
  const { name, list, length } = cells;
  const first = firstPresent(cells);
  const kind = expected ?? (first < length && isDate(cells.at(first)) ? 'date' : 'number');
  if (kind === 'number' && typedArrayName(list) === 'Float64Array') {
    const values = list as Float64Array;
    if (entryNorm(vectorView(values), 'max') < Infinity)
      return { name, kind, levels: [], values, gaps: 0 };
  }

  const read = (cell: unknown, row: number) => {
    const value = numberIn(cell);
    if (value === undefined) throw cellError(name, row, cell, notNumber(cell) + otherCure);
    if (Math.abs(value) === Infinity)
      throw cellError(name, row, cell, '; numbers must be finite', 'ERR_NOT_FINITE');
    if (isDate(cell) === (kind === 'date') || Number.isNaN(value)) return value;
    throw cellError(
      name,
      row,
      cell,
      `, but the column holds ${kind === 'date' ? 'Dates' : 'numbers'}`,
    );
  };
  return { name, kind, levels: [], ...(yield* convert(cells, read)) };
}

/** Levels in the order of `known`, and then as they come. `admit` throws to refuse a new one. */
function* readLevels(
  cells: Cells,
  known: readonly string[],
  admit: (label: string, cell: unknown, row: number) => void,
): Reading<Column> {
  const { name } = cells;
  const codes = new Map(known.map((level, code) => [level, code]));
  const read = (cell: unknown, row: number) => {
    if (Number.isNaN(numberIn(cell))) return NaN;
    const label = labelOf(cell);
    if (label === undefined) throw cellError(name, row, cell, notNumber(cell));
    const code = codes.get(label);
    if (code !== undefined) return code;
    admit(label, cell, row);
    if (codes.size < MOST_LEVELS) return codes.set(label, codes.size).size - 1;
    throw new OrthantError(
      'ERR_TOO_LARGE',
      `column ${describe(name)} has more than ${MOST_LEVELS} levels, from ${describe(label)} in row ${row} on; group them, or leave it out of predictors`,
    );
  };
  const converted = yield* convert(cells, read);
  return { name, kind: 'category', levels: [...codes.keys()], ...converted };
}

/** A category if it is declared one, or if it is text of which none looks like a number or a date. */
export function readPredictor(cells: Cells, isCategorical: boolean): Reading<Column> {
  if (isCategorical) return readLevels(cells, [], () => {});
  const { name } = cells;
  const first = firstPresent(cells);
  const isWord = (cell: unknown) =>
    typeof cell === 'string' && numberIn(cell) === undefined && !resemblance(cell.trim());
  if (first === cells.length || !isWord(cells.at(first))) {
    return readNumbers(cells, undefined, orCategorical(name));
  }
  return readLevels(cells, [], (_, cell, row) => {
    if (isWord(cell)) return;
    const rest = `, but row ${row} is ${describe(cell)}; make every cell a plain number, or empty if it is missing`;
    throw cellError(name, first, cells.at(first), rest + orCategorical(name));
  });
}

/** New cells of a column that a model was fitted to. */
export function readLike(cells: Cells, { name, kind, levels }: Variable): Reading<Column> {
  if (kind !== 'category') return readNumbers(cells, kind);
  return readLevels(cells, levels, (_, cell, row) => {
    throw cellError(
      name,
      row,
      cell,
      `, a level that the fit has not seen; it knows ${listed(levels)}`,
    );
  });
}
