/** From a user's table to the rows and variables of one regression. */
import { describe, invalid, OrthantError } from '../../errors';
import { checkSize } from '../../kernels/allocate';
import { identityPermutation, selectRows } from '../../kernels/operations';
import { vectorView } from '../../kernels/view';
import { toStorage } from '../../matrix/output';
import { boolean, deferred, oneOf, type Reader, readOptions } from '../../options';
import { DEFAULT_LEVEL, readLevel } from '../bands';
import { cellError, numberIn } from './cells';
import { type Column, readNumbers, readPredictor } from './columns';
import type { Reading } from './reading';
import { type Cells, cellsOf, readTable } from './table';
import type { RegressOptions, StandardErrorKind } from './types';

/** The options that outlast the reading. */
export interface Settings {
  readonly response: string;
  readonly intercept: boolean;
  readonly missing: 'error' | 'drop';
  readonly standardErrors: StandardErrorKind;
  readonly level: number;
}

/** The complete rows of positive weight. */
export interface FrameState {
  readonly settings: Settings;
  readonly y: Float64Array;
  readonly predictors: readonly Column[];
  readonly weights?: Float64Array;
  /** Where each row is in the table. Absent if all are there. */
  readonly rowIndices?: Int32Array;
  readonly droppedRows: number;
}

/** A table that has been read. It is a class so that it crosses to a worker as results do. */
export class Frame {
  constructor(readonly state: FrameState) {}

  static adopt(state: FrameState): Frame {
    return new Frame(state);
  }

  static stateOf(frame: Frame): FrameState {
    return frame.state;
  }
}

const readName: Reader<string> = (value, name) => {
  if (typeof value === 'string') return value;
  throw invalid(name, 'the name of a column', value);
};

const readNames: Reader<string[]> = (value, name) => {
  if (Array.isArray(value))
    return Array.from(value, (entry, k) => readName(entry, `${name}[${k}]`));
  throw invalid(name, 'an array of column names', value);
};

const READERS = {
  response: readName,
  predictors: readNames,
  categorical: readNames,
  intercept: boolean,
  weights: deferred,
  missing: oneOf(['error', 'drop']),
  standardErrors: oneOf(['classical', 'hc0', 'hc1', 'hc2', 'hc3']),
  level: readLevel,
} satisfies Record<keyof RegressOptions, unknown>;

export function checkLengths([first, ...rest]: readonly Cells[]): void {
  const odd = rest.find(({ length }) => length !== first.length);
  if (odd === undefined) return;
  throw new OrthantError(
    'ERR_SHAPE',
    `column ${describe(odd.name)} has ${odd.length} entries, but ${describe(first.name)} has ${first.length}`,
  );
}

export function checkComplete(cells: Cells, { values, gaps }: Column): void {
  if (gaps === 0) return;
  const row = values.findIndex(Number.isNaN);
  const rest = `, a missing value; fill it in, or fit with missing: 'drop'`;
  throw cellError(cells.name, row, cells.at(row), rest, 'ERR_NOT_FINITE');
}

/** The rows, of `count`, in which no column has a gap. */
export function completeRows(columns: readonly Column[], count: number): Int32Array {
  const withGaps = columns.filter(({ gaps }) => gaps > 0);
  const all = identityPermutation(count);
  if (withGaps.length === 0) return all;
  return all.filter((row) => withGaps.every(({ values }) => !Number.isNaN(values[row])));
}

export function withRows(column: Column, rows: Int32Array): Column {
  if (rows.length === column.values.length) return column;
  const values = toStorage<'float64'>(selectRows(vectorView(column.values), rows));
  return { ...column, values, gaps: 0 };
}

/** Only the levels that occur, sorted: by value if all are numbers, and otherwise by code unit. */
function withSortedLevels(column: Column): Column {
  if (column.kind !== 'category') return column;
  const occurs = new Uint8Array(column.levels.length);
  for (const code of column.values) occurs[code] = 1;
  const levels = column.levels.filter((_, code) => occurs[code]).sort();
  if (levels.every((level) => numberIn(level) !== undefined)) levels.sort((a, b) => +a - +b);
  const codes = column.levels.map((level) => levels.indexOf(level));
  return { ...column, levels, values: column.values.map((code) => codes[code]) };
}

function checkDistinct(
  response: string,
  predictors: readonly string[],
  categorical: string[],
): void {
  const seen = new Set([response]);
  const repeated = predictors.find((name) => seen.has(name) || !seen.add(name));
  if (repeated === undefined && !categorical.includes(response)) return;
  const fault =
    repeated === undefined || repeated === response
      ? `the response ${describe(response)} cannot also be a predictor or a category`
      : `predictors lists ${describe(repeated)} twice`;
  throw new OrthantError('ERR_INVALID_ARGUMENT', fault);
}

function noRowsLeft(columns: readonly Column[], count: number): OrthantError {
  const worst = columns.reduce((a, b) => (b.gaps > a.gaps ? b : a));
  const cause =
    worst.gaps > 0
      ? `column ${describe(worst.name)} is missing in ${worst.gaps} of ${count}`
      : count > 0
        ? 'none has a positive weight'
        : 'the table is empty';
  return new OrthantError('ERR_SHAPE', `there are no rows to fit: ${cause}`);
}

export function* readFrame(input: unknown, options: unknown): Reading<Frame> {
  const table = readTable(input);
  const given = readOptions(options, READERS);
  const { categorical = [], intercept = true, missing = 'error', weights } = given;
  const { standardErrors = 'classical', level = DEFAULT_LEVEL } = given;
  const response = readName(given.response, 'response');
  const names =
    given.predictors ??
    (yield* table.names()).filter((name) => name !== response && name !== weights);
  checkDistinct(response, names, categorical);

  const sources = [
    table.column(response, 'response'),
    ...names.map((name) => table.column(name, 'predictors')),
  ];
  for (const name of categorical) table.column(name, 'categorical');
  if (weights !== undefined) {
    sources.push(
      typeof weights === 'string' ? table.column(weights, 'weights') : cellsOf(weights, 'weights'),
    );
  }
  checkLengths(sources);
  const count = sources[0].length;
  checkSize(count, sources.length, 'float64', 'the table');

  const columns: Column[] = [];
  for (const [k, cells] of sources.entries()) {
    const isPredictor = k > 0 && k <= names.length;
    const column = yield* isPredictor
      ? readPredictor(cells, categorical.includes(cells.name))
      : readNumbers(cells, k === 0 ? undefined : 'number');
    if (missing === 'error') checkComplete(cells, column);
    columns.push(column);
    yield;
  }

  const complete = completeRows(columns, count);
  const weighing: Column | undefined = columns[names.length + 1];
  const rows = weighing ? complete.filter((row) => weighing.values[row] !== 0) : complete;
  const negative = weighing ? weighing.values.findIndex((weight) => weight < 0) : -1;
  if (negative >= 0)
    throw cellError(
      weighing.name,
      negative,
      weighing.values[negative],
      '; weights must not be negative',
    );
  if (rows.length === 0) throw noRowsLeft(columns, count);

  const kept: Column[] = [];
  for (const column of columns) {
    kept.push(withSortedLevels(withRows(column, rows)));
    yield;
  }
  return new Frame({
    settings: { response, intercept, missing, standardErrors, level },
    y: kept[0].values,
    predictors: kept.slice(1, names.length + 1),
    weights: kept[names.length + 1]?.values,
    rowIndices: rows.length < count ? rows : undefined,
    droppedRows: count - complete.length,
  });
}
