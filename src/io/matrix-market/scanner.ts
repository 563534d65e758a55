/** Lines, words and correctly rounded numbers, read from bytes in one pass. */
import { describe, type ErrorCode, OrthantError } from '../../errors';
import { host } from '../../host/index';
import { HEAD_LIMIT, nearestDouble } from './decimal';

const [TAB, LF, CR, SUB, SPACE] = [0x09, 0x0a, 0x0d, 0x1a, 0x20];
const [PERCENT, PLUS, MINUS, POINT, ZERO, D, E] = Array.from('%+-.0de', (c) => c.charCodeAt(0));
const LOWER_CASE = 0x20;

/** The format's own limit for a whole line. */
const LONGEST_WORD = 1024;

const DECIMAL = /^([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[de]([+-]?\d+))?$/i;
/** Fortran drops the letter to make room for a third digit of exponent. */
const BARE_EXPONENT = /^([+-]?\d*\.\d+)([+-]\d{3})$/;
const NOT_FINITE = /^([+-]?)(?:nan|(inf(?:inity)?))$/i;

/** SUB is how DOS ends a file. */
function isBlank(byte: number): boolean {
  return byte === SPACE || byte === TAB || byte === SUB;
}

function isSpace(byte: number): boolean {
  return byte === LF || byte === CR || isBlank(byte);
}

function advice(word: string): string {
  if (/[,;]/.test(word)) {
    return '; write decimals with a point, no thousands separator, and spaces between numbers';
  }
  if (/[^\0-~]/.test(word)) {
    return '; it is not ASCII, so look for a no-break space or a typographic minus';
  }
  return '';
}

export class Scanner {
  readonly #bytes: Uint8Array;
  #position = 0;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
  }

  /** How many bytes are left. */
  get remaining(): number {
    return this.#bytes.length - this.#position;
  }

  /** An error that names the current line. Lines are counted only now, to keep reading fast. */
  error(cause: string, code: ErrorCode = 'ERR_FORMAT'): OrthantError {
    const bytes = this.#bytes;
    let line = 1;
    for (let k = 0; k < Math.min(this.#position, bytes.length - 1); k++) {
      if (bytes[k] === CR ? bytes[k + 1] !== LF : bytes[k] === LF) line++;
    }
    return new OrthantError(code, `line ${line}: ${cause}`);
  }

  /** The first line that is not blank, comment or not. */
  firstLine(): string {
    const bytes = this.#bytes;
    while (bytes[this.#position] <= SPACE) this.#position++;
    const start = this.#position;
    this.#position = this.#endOfLine(start);
    return host.decodeUtf8(bytes.subarray(start, Math.min(this.#position, start + LONGEST_WORD)));
  }

  /** Moves past blank lines and comments. Returns whether anything follows them. */
  nextLine(): boolean {
    const bytes = this.#bytes;
    let k = this.#position;
    while (k < bytes.length) {
      const byte = bytes[k];
      if (byte === PERCENT) k = this.#endOfLine(k);
      else if (isSpace(byte)) k++;
      else break;
    }
    this.#position = k;
    return k < bytes.length;
  }

  /** Fills `numbers` from the line `nextLine` found, which must hold just as many. `layout` names them. */
  readLine(numbers: Float64Array, layout: string): void {
    for (let field = 0; field < numbers.length; field++) {
      if (field > 0 && !this.#hasWord())
        throw this.#miscounted(layout, `ends after ${field}`, numbers.length);
      if (!this.#readDecimal(numbers, field)) numbers[field] = this.#convert(this.#word());
    }
    if (this.#hasWord()) {
      throw this.#miscounted(layout, `goes on with ${describe(this.#word())}`, numbers.length);
    }
  }

  /** Moves past blanks. Returns whether the line has another word. */
  #hasWord(): boolean {
    const bytes = this.#bytes;
    let k = this.#position;
    while (k < bytes.length && isBlank(bytes[k])) k++;
    this.#position = k;
    return k < bytes.length && !isSpace(bytes[k]) && bytes[k] !== PERCENT;
  }

  /** Reads an ordinary number without making a string. For anything else, stays and returns false. */
  #readDecimal(numbers: Float64Array, field: number): boolean {
    const bytes = this.#bytes;
    const end = bytes.length;
    let k = this.#position;
    const isNegative = bytes[k] === MINUS;
    if (isNegative || bytes[k] === PLUS) k++;

    let head = 0;
    let tail = 0;
    let digits = 0;
    let tailDigits = 0;
    let point = -1;
    for (; k < end; k++) {
      const digit = bytes[k] - ZERO;
      if (digit < 0 || digit > 9) {
        if (bytes[k] !== POINT || point >= 0) break;
        point = digits;
      } else if (head < HEAD_LIMIT) {
        head = 10 * head + digit;
        digits++;
      } else {
        tail = 10 * tail + digit;
        tailDigits++;
        digits++;
      }
    }
    if (digits === 0) return false;
    let exponent = tailDigits - (point < 0 ? 0 : digits - point);

    const letter = k < end ? bytes[k] | LOWER_CASE : 0;
    if (letter === E || letter === D) {
      const isSmall = bytes[++k] === MINUS;
      if (isSmall || bytes[k] === PLUS) k++;
      const first = k;
      let power = 0;
      while (k < end && k < first + 4 && bytes[k] >= ZERO && bytes[k] <= ZERO + 9) {
        power = 10 * power + (bytes[k++] - ZERO);
      }
      if (k === first) return false;
      exponent += isSmall ? 0 - power : power;
    }
    if (k < end && !isSpace(bytes[k])) return false;

    const size = nearestDouble(head, tail, tailDigits, exponent);
    if (Number.isNaN(size)) return false;
    numbers[field] = isNegative ? -size : size;
    this.#position = k;
    return true;
  }

  #miscounted(layout: string, found: string, count: number): OrthantError {
    const expected = count === 1 ? 'one number' : `${count} numbers`;
    return this.error(`expected ${expected} (${layout}), but the line ${found}`);
  }

  #endOfLine(start: number): number {
    const bytes = this.#bytes;
    let k = start;
    while (k < bytes.length && bytes[k] !== LF && bytes[k] !== CR) k++;
    return k;
  }

  #word(): string {
    const bytes = this.#bytes;
    const start = this.#position;
    let k = start;
    while (k < bytes.length && !isSpace(bytes[k])) k++;
    if (k - start > LONGEST_WORD) throw this.error(`a word is longer than ${LONGEST_WORD} bytes`);
    this.#position = k;
    return host.decodeUtf8(bytes.subarray(start, k));
  }

  #convert(word: string): number {
    const decimal = DECIMAL.exec(word) ?? BARE_EXPONENT.exec(word);
    if (decimal !== null) {
      const value = Number(`${decimal[1]}e${decimal[2] ?? 0}`);
      if (Number.isFinite(value)) return value;
      throw this.error(`${describe(word)} overflows float64`, 'ERR_NOT_FINITE');
    }
    const special = NOT_FINITE.exec(word);
    if (special !== null) return special[2] ? Number(`${special[1]}Infinity`) : NaN;
    throw this.error(`${describe(word)} is not a number${advice(word)}`);
  }
}
