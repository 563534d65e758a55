/** Lines, words and correctly rounded numbers, read from bytes in one pass. */
import { describe, type ErrorCode, OrthantError } from '../../errors';

const [TAB, LF, CR, SUB, SPACE] = [0x09, 0x0a, 0x0d, 0x1a, 0x20];
const [PERCENT, PLUS, MINUS, POINT, ZERO, D, E] = Array.from('%+-.0de', (c) => c.charCodeAt(0));
const LOWER_CASE = 0x20;

/** Every power of ten that is a double. */
const POWERS_OF_TEN = Float64Array.from({ length: 23 }, (_, k) => Number(`1e${k}`));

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

function endsLine(byte: number): boolean {
  return byte === LF || byte === CR || byte === PERCENT;
}

export class Scanner {
  readonly #bytes: Buffer;
  #position = 0;

  constructor(bytes: Buffer) {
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
    return bytes.toString('utf8', start, Math.min(this.#position, start + LONGEST_WORD));
  }

  /** Moves past blank lines and comments. Returns whether anything follows them. */
  nextLine(): boolean {
    const bytes = this.#bytes;
    let k = this.#position;
    while (k < bytes.length) {
      const byte = bytes[k];
      if (byte === PERCENT) k = this.#endOfLine(k);
      else if (byte === LF || byte === CR || isBlank(byte)) k++;
      else break;
    }
    this.#position = k;
    return k < bytes.length;
  }

  /** Moves past blanks. Returns whether the line has another word. */
  hasWord(): boolean {
    const bytes = this.#bytes;
    let k = this.#position;
    while (k < bytes.length && isBlank(bytes[k])) k++;
    this.#position = k;
    return k < bytes.length && !endsLine(bytes[k]);
  }

  /**
   * Fills `numbers` from the current line, which must hold just as many. `layout` names them.
   *
   * An integer below 2⁵³ and a power of ten up to 10²² are both exact, so their product or quotient
   * is correctly rounded (Clinger 1990). Everything else goes to the engine's own conversion.
   */
  readLine(numbers: Float64Array, layout: string): void {
    const bytes = this.#bytes;
    const end = bytes.length;
    for (let field = 0; field < numbers.length; field++) {
      if (!this.hasWord()) throw this.#miscounted(layout, `ends after ${field}`, numbers.length);
      let k = this.#position;
      const isNegative = bytes[k] === MINUS;
      if (isNegative || bytes[k] === PLUS) k++;

      let significand = 0;
      let digits = 0;
      let point = -1;
      for (; k < end; k++) {
        const digit = bytes[k] - ZERO;
        if (digit >= 0 && digit <= 9) {
          significand = 10 * significand + digit;
          digits++;
        } else if (digit === POINT - ZERO && point < 0) point = digits;
        else break;
      }
      let exponent = point < 0 ? 0 : point - digits;

      const letter = k < end ? bytes[k] | LOWER_CASE : 0;
      if (letter === E || letter === D) {
        const sign = bytes[++k] === MINUS ? -1 : 1;
        if (sign < 0 || bytes[k] === PLUS) k++;
        const first = k;
        let power = 0;
        while (k < end && bytes[k] >= ZERO && bytes[k] <= ZERO + 9) {
          power = 10 * power + (bytes[k++] - ZERO);
        }
        exponent += sign * power;
        if (k === first) digits = 0;
      }

      const isWhole = digits > 0 && (k >= end || isBlank(bytes[k]) || endsLine(bytes[k]));
      if (isWhole && significand < 2 ** 53 && Math.abs(exponent) < POWERS_OF_TEN.length) {
        const scale = POWERS_OF_TEN[Math.abs(exponent)];
        const size = exponent < 0 ? significand / scale : significand * scale;
        numbers[field] = isNegative ? -size : size;
        this.#position = k;
      } else {
        numbers[field] = this.#convert(this.#word());
      }
    }
    if (this.hasWord()) {
      throw this.#miscounted(layout, `goes on with ${describe(this.#word())}`, numbers.length);
    }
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
    while (k < bytes.length && !isBlank(bytes[k]) && !endsLine(bytes[k])) k++;
    if (k - start > LONGEST_WORD) throw this.error(`a word is longer than ${LONGEST_WORD} bytes`);
    this.#position = k;
    return bytes.toString('utf8', start, k);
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
    const advice = /[,;]/.test(word)
      ? '; write decimals with a point, no thousands separator, and spaces between numbers'
      : '';
    throw this.error(`${describe(word)} is not a number${advice}`);
  }
}
