/** What one cell of a table holds. Nothing here guesses: text is a number only if JavaScript writes it so. */
import { describe, OrthantError } from '../../errors';

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

/** Digits among separators, with a sign, a currency or a short unit: "1,5", "(1 250)", "$3", "7 kg". */
const NUMERAL =
  /^([(+\-−–<>≤≥~'".,\s\p{Sc}]|USD|EUR|GBP|CHF|kr|R\$)*\p{Nd}([\p{Nd}.,'’_\s:/\-–]|e[+-]?\d|x\d)*(?!(st|nd|rd|th)$)\S{0,4}$|^[+-]?(inf|infinity|∞)$/iu;

/** Three numbers in a row, or a month beside a number: "2024-03-01T12:00Z", "1 March", "Mar 2024". */
const DATE =
  /^\d{1,4}[-/.]\d{1,2}[-/.]\d|^(?=.*\d).*(?<![a-z])(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|nov(ember)?|dec(ember)?)(?![a-z])/i;

/** No number or date is longer, and the patterns need not be tried on essays. */
const LONGEST_NUMERAL = 80;

export function isDate(cell: unknown): cell is Date {
  return typeof cell === 'object' && Object.prototype.toString.call(cell) === '[object Date]';
}

/** The number that a cell stands for; NaN if it is missing, and nothing if it is neither. */
export function numberIn(cell: unknown): number | undefined {
  switch (typeof cell) {
    case 'number':
      return cell;
    case 'string': {
      const text = cell.trim();
      if (DECIMAL.test(text)) return Number(text);
      return text === '' || text === 'NaN' ? NaN : undefined;
    }
    case 'boolean':
      return Number(cell);
    case 'bigint':
      return Number.isSafeInteger(Number(cell)) ? Number(cell) : undefined;
    default:
      if (cell === undefined || cell === null) return NaN;
      return isDate(cell) ? cell.getTime() : undefined;
  }
}

/**
 * A cell that is not missing as a level of a category, or nothing if it cannot be one. An accented
 * letter is the same however it is encoded.
 */
export function labelOf(cell: unknown): string | undefined {
  if (isDate(cell)) return cell.toISOString();
  return Object(cell) === cell || typeof cell === 'symbol'
    ? undefined
    : String(cell).trim().normalize();
}

/** What text that is no plain number might yet have been meant as. */
export function resemblance(text: string): 'date' | 'number' | undefined {
  if (text.length > LONGEST_NUMERAL) return undefined;
  if (DATE.test(text)) return 'date';
  return NUMERAL.test(text) ? 'number' : undefined;
}

/** "row 3 of column "age" is "n/a"", and then `rest`. */
export function cellError(
  column: string,
  row: number,
  cell: unknown,
  rest: string,
  code: 'ERR_INVALID_ARGUMENT' | 'ERR_NOT_FINITE' = 'ERR_INVALID_ARGUMENT',
): OrthantError {
  const shown = isDate(cell) && Number.isNaN(cell.getTime()) ? 'an invalid Date' : describe(cell);
  return new OrthantError(code, `row ${row} of column ${describe(column)} is ${shown}${rest}`);
}

/** Why a cell is not a number, and the cure. It follows the cell's name. */
export function notNumber(cell: unknown): string {
  if (typeof cell === 'bigint') return ', which a double cannot hold; subtract an offset';
  if (typeof cell !== 'string')
    return ', but must be a number, text, a boolean, a Date or a bigint';
  switch (resemblance(cell.trim())) {
    case 'date':
      return ', which looks like a date; convert it to a Date';
    case 'number':
      return ', which is not a plain number; write it like 1250.5, with a decimal point and no grouping or unit';
    default:
      return ', which is not a number; make it empty or null if it is missing';
  }
}
