/** The two layouts of a table, records and columns, behind one interface. */
import { describe, invalid, OrthantError } from '../../errors';
import { isList } from '../../matrix/arrays';
import { completed, inBatches, type Reading } from './reading';

/** The cells of one column. */
export interface Cells {
  readonly name: string;
  readonly length: number;
  at(row: number): unknown;
  /** The list that holds them, if there is one. */
  readonly list?: ArrayLike<unknown>;
}

export interface Table {
  /** The rows; of columns, those of the first. */
  length(): number;
  /** In the order in which they first appear. */
  names(): Reading<string[]>;
  /** @throws if there is no such column. `option` is where the name came from. */
  column(name: string, option: string): Cells;
}

type Fields = Readonly<Record<string, unknown>>;

/** A message lists no more names than this. */
const MOST_LISTED = 20;

export function listed(names: readonly string[]): string {
  const shown = names.slice(0, MOST_LISTED).map(describe).join(', ');
  return names.length > MOST_LISTED ? `${shown} and ${names.length - MOST_LISTED} more` : shown;
}

function isFields(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !(Symbol.iterator in value);
}

/** Getters of a class count, since database mappers use them. What every object inherits does not. */
function has(fields: Fields, name: string): boolean {
  return name in Object.prototype ? Object.hasOwn(fields, name) : name in fields;
}

function noColumn(name: string, option: string, names: string[]): OrthantError {
  return new OrthantError(
    'ERR_INVALID_ARGUMENT',
    `${option} names the column ${describe(name)}, but the table has ${listed(names) || 'none'}`,
  );
}

export function cellsOf(list: unknown, name: string): Cells {
  if (isList(list)) return { name, length: list.length, at: (row) => list[row], list };
  throw invalid(
    `column ${describe(name)}`,
    'an array or typed array (put a single record in an array)',
    list,
  );
}

function fromColumns(columns: Fields): Table {
  return {
    length: () => Object.values(columns).find(isList)?.length ?? 0,
    *names() {
      yield;
      return Object.keys(columns);
    },
    column(name, option) {
      if (has(columns, name)) return cellsOf(columns[name], name);
      throw noColumn(name, option, Object.keys(columns));
    },
  };
}

/** A record may lack a key, which makes that cell missing. */
function fromRecords(records: readonly unknown[]): Table {
  const { length } = records;
  const record = (row: number) => {
    const fields = records[row];
    if (isFields(fields)) return fields;
    throw invalid(`table[${row}]`, 'a record, with a key for each column', fields);
  };
  function* names() {
    const found = new Set<string>();
    yield* inBatches(length, (first, end) => {
      for (let row = first; row < end; row++)
        for (const name of Object.keys(record(row))) found.add(name);
    });
    return [...found];
  }
  return {
    length: () => length,
    names,
    column(name, option) {
      let row = 0;
      while (row < length && !has(record(row), name)) row++;
      if (row === length && length > 0) throw noColumn(name, option, completed(names()));
      return { name, length, at: (i) => record(i)[name] };
    },
  };
}

export function readTable(input: unknown): Table {
  if (Array.isArray(input)) return fromRecords(input);
  if (isFields(input)) return fromColumns(input);
  throw invalid('table', 'an array of records, or an object of columns', input);
}
