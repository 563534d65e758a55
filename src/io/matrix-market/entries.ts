/** The lines after the header, as a dense or a sparse matrix. */
import { allocateAlone } from '../../kernels/allocate';
import { compress } from '../../kernels/csr';
import type { Csr } from '../../kernels/kernels';
import { rowRange, setEntry, type View } from '../../kernels/view';
import type { Header } from './header';
import type { Scanner } from './scanner';

/** What the real and the imaginary part are multiplied by across the diagonal. */
const MIRRORS = {
  general: undefined,
  symmetric: { re: 1, im: 1 },
  'skew-symmetric': { re: -1, im: -1 },
  hermitian: { re: 1, im: -1 },
};

/** Reads one line of entries at a time, and checks what every entry must satisfy. */
class Entries {
  /** The most entries the remaining bytes can hold: a file cannot claim memory by its header. */
  readonly capacity: number;
  /** The current line: the indices, then the parts of the value. */
  readonly numbers: Float64Array;
  re = 1;
  im = 0;
  readonly #scanner: Scanner;
  readonly #header: Header;
  readonly #layout: string;
  readonly #indices: number;
  readonly #isInteger: boolean;
  readonly #isSingle: boolean;
  #read = 0;

  constructor(scanner: Scanner, header: Header, indices: string[]) {
    const { field, count, dtype } = header;
    const parts = field === 'complex' ? ['real part', 'imaginary part'] : ['value'];
    const names = field === 'pattern' ? indices : [...indices, ...parts];
    this.capacity = Math.min(count, Math.floor(scanner.remaining / (2 * names.length)));
    this.numbers = new Float64Array(names.length);
    this.#scanner = scanner;
    this.#header = header;
    this.#layout = names.join(', ');
    this.#indices = indices.length;
    this.#isInteger = field.endsWith('integer');
    this.#isSingle = dtype === 'float32';
  }

  /** Moves to the next entry. Returns false after the last. */
  next(): boolean {
    const scanner = this.#scanner;
    const { count } = this.#header;
    if (!scanner.nextLine()) {
      if (this.#read === count) return false;
      throw scanner.error(`the file ends after ${this.#read} of its ${count} entries`);
    }
    if (this.#read++ === count) {
      throw scanner.error(`the file goes on after the ${count} entries that its header calls for`);
    }
    const { numbers } = this;
    scanner.readLine(numbers, this.#layout);
    const first = this.#indices;
    if (first < numbers.length) this.re = numbers[first];
    if (first + 1 < numbers.length) this.im = numbers[first + 1];

    const { re } = this;
    if (this.#isInteger && !Number.isInteger(re)) {
      throw scanner.error(`the banner says integer, but the value is ${re}`);
    }
    if (this.#isSingle && Number.isFinite(re) && !Number.isFinite(Math.fround(re))) {
      throw scanner.error(`${re} overflows float32`, 'ERR_NOT_FINITE');
    }
    return true;
  }

  /** Number `field` of the line, as an index from 0. */
  index(field: number, size: number): number {
    const index = this.numbers[field];
    if (index >= 1 && index <= size && Number.isInteger(index)) return (index - 1) | 0;
    const name = field === 0 ? 'row' : 'column';
    throw this.#scanner.error(`the ${name} must be an integer from 1 to ${size}, but is ${index}`);
  }

  /** An entry on the diagonal is its own mirror image. */
  checkDiagonal(): void {
    const { symmetry } = this.#header;
    if (symmetry === 'skew-symmetric' && (this.re !== 0 || this.im !== 0)) {
      throw this.#scanner.error('the diagonal of a skew-symmetric matrix must be zero');
    }
    if (symmetry === 'hermitian' && this.im !== 0) {
      throw this.#scanner.error('the diagonal of a hermitian matrix must be real');
    }
  }
}

export function readArray(scanner: Scanner, header: Header): View {
  const { rows, cols, dtype, symmetry } = header;
  const entries = new Entries(scanner, header, []);
  while (entries.capacity < header.count) entries.next(); // throws, at the line where it must

  const A = allocateAlone(rows, cols, dtype);
  const mirror = MIRRORS[symmetry];
  if (mirror === undefined) {
    const { data } = A;
    const isComplex = dtype === 'complex128';
    for (let k = 0; entries.next();) {
      data[k++] = entries.re;
      if (isComplex) data[k++] = entries.im;
    }
    return A;
  }
  const gap = symmetry === 'skew-symmetric' ? 1 : 0;
  for (let i = gap, j = 0; entries.next();) {
    const { re, im } = entries;
    if (i === j) entries.checkDiagonal();
    setEntry(A, j, i, mirror.re * re + 0, mirror.im * im + 0); // adding 0 turns −0 into 0
    setEntry(A, i, j, re, im);
    if (++i === rows) i = ++j + gap;
  }
  return A;
}

export function readCoordinates(scanner: Scanner, header: Header): Csr {
  const { rows, cols, dtype, symmetry } = header;
  const isVector = header.object === 'vector';
  const entries = new Entries(scanner, header, isVector ? ['row'] : ['row', 'column']);
  const mirror = MIRRORS[symmetry];
  const capacity = entries.capacity * (mirror === undefined ? 1 : 2);
  const rowOf = new Int32Array(capacity);
  const columnOf = new Int32Array(capacity);
  const values = allocateAlone(capacity, 1, dtype);

  let stored = 0;
  let triangle = 0;
  while (entries.next()) {
    const i = entries.index(0, rows);
    const j = isVector ? 0 : entries.index(1, cols);
    const { re, im } = entries;
    if (!Number.isFinite(re) || !Number.isFinite(im)) {
      const value = Number.isFinite(re) ? im : re;
      throw scanner.error(`a sparse matrix cannot hold ${value}`, 'ERR_NOT_FINITE');
    }
    rowOf[stored] = i;
    columnOf[stored] = j;
    setEntry(values, stored++, 0, re, im);

    if (mirror === undefined) continue;
    if (i === j) {
      entries.checkDiagonal();
      continue;
    }
    // Either triangle alone has one meaning. With both, mirroring might double every entry.
    triangle ||= Math.sign(i - j);
    if (triangle !== Math.sign(i - j)) {
      throw scanner.error(
        `a ${symmetry} file lists one triangle, but this has entries in both; if it lists the whole matrix, its banner should say general`,
      );
    }
    rowOf[stored] = j;
    columnOf[stored] = i;
    setEntry(values, stored++, 0, mirror.re * re + 0, mirror.im * im + 0);
  }
  const used = (indices: Int32Array) => indices.subarray(0, stored);
  return compress(rows, cols, used(rowOf), used(columnOf), rowRange(values, 0, stored));
}
