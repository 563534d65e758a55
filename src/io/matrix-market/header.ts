/** The banner and the size line (Boisvert, Pozo and Remington 1996). */
import { describe } from '../../errors';
import type { DType } from '../../kernels/dtype';
import { checkBytes, checkDenseLimits, entryBytes, resultDType, type Settings } from '../source';
import type { Scanner } from './scanner';

/** The words of the banner in order. `double` and `unsigned-integer` are not standard, but in use. */
const WORDS = {
  object: ['matrix', 'vector'],
  format: ['coordinate', 'array'],
  field: ['real', 'double', 'complex', 'integer', 'unsigned-integer', 'pattern'],
  symmetry: ['general', 'symmetric', 'skew-symmetric', 'hermitian'],
} as const;

export type Banner = { readonly [Part in keyof typeof WORDS]: (typeof WORDS)[Part][number] };

export interface Header extends Banner {
  readonly rows: number;
  readonly cols: number;
  /** How many lines of entries follow. */
  readonly count: number;
  /** Of the result. */
  readonly dtype: DType;
}

const EXAMPLE = '"%%MatrixMarket matrix coordinate real general"';

export function readBanner(scanner: Scanner): Banner {
  const line = scanner.firstLine();
  const match = /^%%?\s*matrixmarket\s(.*)/is.exec(`${line} `);
  if (match === null) {
    const hint = /^\S+\.(mtx|mm|gz)$/i.test(line) ? '; to read a path, use readMatrix' : '';
    throw scanner.error(`expected a banner such as ${EXAMPLE}, but found ${describe(line)}${hint}`);
  }
  const words = match[1].toLowerCase().match(/\S+/g) ?? [];
  const parts = Object.entries<readonly string[]>(WORDS).map(([part, valid], k) => {
    if (valid.includes(words[k])) return [part, words[k]];
    const found = k < words.length ? describe(words[k]) : 'missing';
    throw scanner.error(`the banner's ${part} must be one of ${valid.join(', ')}, but is ${found}`);
  });
  const extra = words.at(parts.length);
  if (extra !== undefined && !extra.startsWith('%')) {
    throw scanner.error(`the banner goes on with ${describe(extra)} after its symmetry`);
  }
  const banner = Object.fromEntries(parts) as Banner;
  if (banner.format === 'array' && banner.field === 'pattern') {
    throw scanner.error('a pattern has no values, so its format must be coordinate, not array');
  }
  return banner;
}

/** An array with a symmetry lists its lower triangle: without the diagonal, if skew. */
function arrayCount(rows: number, cols: number, symmetry: Banner['symmetry']): number {
  if (symmetry === 'general') return rows * cols;
  return (rows * (symmetry === 'skew-symmetric' ? rows - 1 : rows + 1)) / 2;
}

function checkSparseLimits({ rows, cols, count, dtype, symmetry }: Header, settings: Settings) {
  const entries = symmetry === 'general' ? count : 2 * count;
  const bytes = 4 * (rows + cols) + entries * (4 + entryBytes(dtype));
  checkBytes(`a ${rows}×${cols} matrix of ${count} entries would take`, bytes, settings);
}

/** Reads the size line, at which the scanner must stand, and refuses a matrix past the limit. */
export function readHeader(scanner: Scanner, banner: Banner, settings: Settings): Header {
  const { object, format, field, symmetry } = banner;
  const names = object === 'vector' ? ['rows'] : ['rows', 'columns'];
  if (format === 'coordinate') names.push('entries');
  const sizes = new Float64Array(names.length);
  scanner.readLine(sizes, names.join(', '));
  sizes.forEach((size, k) => {
    if (Number.isInteger(size) && size >= 0) return;
    throw scanner.error(`the number of ${names[k]} must be a whole number, but is ${size}`);
  });

  const [rows, cols] = (object === 'vector' ? [sizes[0], 1] : sizes).map(Math.abs);
  if (symmetry !== 'general' && rows !== cols) {
    throw scanner.error(`a ${symmetry} matrix must be square, but this is ${rows}×${cols}`);
  }
  const count = format === 'array' ? arrayCount(rows, cols, symmetry) : sizes[sizes.length - 1];
  const dtype = resultDType(field === 'complex' ? 'complex128' : 'float64', settings);
  const header = { ...banner, rows, cols, count, dtype };
  if (format === 'array') checkDenseLimits(rows, cols, dtype, settings);
  else checkSparseLimits(header, settings);
  return header;
}
