import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { gaussian } from '../../src/gallery/index';
import { OrthantError } from '../../src/index';
import { formatMatrixMarket, formatNpy, parseMatrixMarket, parseNpy } from '../../src/io/index';
import { expectError } from '../support/errors';
import { fixture, npyFile, rowsOf } from './support';

const TEXTS = ['real-general', 'integer-skew-symmetric', 'complex-hermitian'].flatMap((name) =>
  ['array', 'coordinate'].map((format) => fixture(`${format}-${name}.mtx`)),
);
const ARRAYS = ['f8', 'f4-big-fortran-version3', 'c16', 'i8', 'f2-big'].map((name) =>
  fixture(`${name}.npy`),
);

/** The matrix, or nothing if it was refused in the documented way. */
function attempt(parse, bytes) {
  try {
    return parse(bytes, { maxBytes: 1 << 20 });
  } catch (error) {
    if (!(error instanceof OrthantError)) throw error;
    expect(['ERR_FORMAT', 'ERR_TOO_LARGE', 'ERR_NOT_FINITE']).toContain(error.code);
    return undefined;
  }
}

const byte = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from("09 \n\r%-.e(),'")));
const edits = fc.array(fc.tuple(fc.nat(), fc.nat(3), fc.array(byte, { maxLength: 4 })), {
  minLength: 1,
  maxLength: 3,
});

function damaged(bytes, splices) {
  const list = [...bytes];
  for (const [place, removed, added] of splices)
    list.splice(place % list.length, removed, ...added);
  return Buffer.from(list);
}

describe.each([
  ['Matrix Market', parseMatrixMarket, TEXTS],
  ['.npy', parseNpy, ARRAYS],
])('a damaged %s file', (_, parse, files) => {
  it('gives a matrix or a documented error', () => {
    const property = fc.property(fc.constantFrom(...files), edits, (bytes, splices) => {
      attempt(parse, damaged(bytes, splices));
    });
    fc.assert(property, { seed: 5, numRuns: 2000 });
  });

  it('never gives another matrix under gzip', () => {
    const property = fc.property(fc.constantFrom(...files), edits, (bytes, splices) => {
      const A = attempt(parse, damaged(gzipSync(bytes), splices));
      if (A !== undefined) expect(rowsOf(A)).toEqual(rowsOf(parse(bytes)));
    });
    fc.assert(property, { seed: 6, numRuns: 500 });
  });

  it('is refused when cut anywhere before its last number', () => {
    for (const bytes of [...files, gzipSync(files[0])]) {
      const isText = bytes[0] === '%'.charCodeAt(0);
      const end = isText ? bytes.toString().search(/\S+\s*$/) : bytes.length - 1;
      for (let length = 0; length <= end; length++) {
        expectError(() => parse(bytes.subarray(0, length)), 'ERR_FORMAT');
      }
    }
  });
});

it('refuses a Matrix Market file with an entry lost or repeated', () => {
  for (const bytes of TEXTS) {
    const lines = bytes.toString().trimEnd().split('\n');
    for (let k = 3; k < lines.length; k++) {
      for (const changed of [lines.toSpliced(k, 1), lines.toSpliced(k, 0, lines[k])]) {
        expectError(() => parseMatrixMarket(changed.join('\n')), 'ERR_FORMAT', /^line \d+: /);
      }
    }
  }
});

describe('the limit on size', () => {
  const text = (format, size) => `%%MatrixMarket matrix ${format} real general\n${size}\n`;
  const npy = (shape) => npyFile(`{'descr': '|u1', 'fortran_order': False, 'shape': (${shape})}`);

  /** 4 GiB of one byte, in members small enough that the last states an innocent length. */
  const padding = (fill) => Array(4096).fill(gzipSync(Buffer.alloc(1 << 20, fill)));

  it('refuses a header that claims too much', () => {
    const sizes = [
      text('array', '100000 100000'),
      text('array', '1e300 0'),
      text('coordinate', '1000000000 1 0'),
      text('coordinate', '1 1000000000 0'),
      text('coordinate', '9 9 99999999999999999999'),
    ];
    for (const source of sizes) expectError(() => parseMatrixMarket(source), 'ERR_TOO_LARGE');
    for (const shape of ['20000, 20000', '0, 99999999999', `${'9'.repeat(30)},`]) {
      expectError(() => parseNpy(npy(shape)), 'ERR_TOO_LARGE');
    }
    const longHeader = fixture('f8-big-version2.npy').fill(255, 8, 12);
    expectError(() => parseNpy(longHeader), 'ERR_TOO_LARGE', /header/);
  });

  it('counts the other side of an empty matrix', () => {
    const options = { maxBytes: 1000 };
    const parsers = [
      (rows, cols) => parseMatrixMarket(text('array', `${rows} ${cols}`), options),
      (rows, cols) => parseMatrixMarket(text('coordinate', `${rows} ${cols} 0`), options),
      (rows, cols) => parseNpy(npy(`${rows}, ${cols}`), options),
    ];
    for (const parse of parsers) {
      expect(parse(0, 125)).toMatchObject({ rows: 0, cols: 125 });
      expectError(() => parse(0, 2e9), 'ERR_TOO_LARGE', /maxBytes/);
      expectError(() => parse(2e9, 0), 'ERR_TOO_LARGE', /maxBytes/);
    }
  });

  it('allocates nothing for entries that a file only promises', () => {
    const before = process.memoryUsage().arrayBuffers;
    expectError(() => parseMatrixMarket(text('array', '10000 10000')), 'ERR_FORMAT');
    expectError(() => parseMatrixMarket(text('coordinate', '9 9 80000000')), 'ERR_FORMAT');
    expectError(() => parseNpy(npy('10000, 10000')), 'ERR_FORMAT');
    expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(1e6);
  });

  it('applies maxBytes to the file, its expansion and the matrix', () => {
    const zeros = text('array', '100 1') + '0\n'.repeat(100);
    expect(parseMatrixMarket(zeros, { maxBytes: 800 }).rows).toBe(100);
    const refuses = (source, maxBytes, message) =>
      expectError(() => parseMatrixMarket(source, { maxBytes }), 'ERR_TOO_LARGE', message);
    refuses(zeros, 799, /100×1 matrix would take 800 bytes/);
    refuses(zeros, 200, /the file has 247 bytes/);
    refuses(gzipSync(zeros), 200, /gzip stream.* holds 247 bytes/);
    refuses(Buffer.concat([gzipSync(zeros), gzipSync('')]), 200, /expands past 200 bytes/);
  });

  it('stops a gzip stream that outgrows its header', () => {
    const packed = (head, fill) => Buffer.concat([gzipSync(head), ...padding(fill)]);
    const excess = /more than the matrix in its header/;
    expectError(
      () => parseMatrixMarket(packed(text('array', '1 1'), ' ')),
      'ERR_TOO_LARGE',
      excess,
    );
    expectError(() => parseNpy(packed(npy('1, 1'), 0)), 'ERR_TOO_LARGE', excess);
    expectError(() => parseMatrixMarket(packed('', 0)), 'ERR_FORMAT', /banner/);
  });

  it('lets a large honest stream through, even with its size line far in', () => {
    const A = gaussian(3000, 2);
    const comments = formatMatrixMarket(A).replace(/^/gm, '%');
    const commented = formatMatrixMarket(A).replace('\n', `\n${comments}\n`);
    for (const source of [formatMatrixMarket(A), commented]) {
      expect(parseMatrixMarket(gzipSync(source)).subtract(A).norm()).toBe(0);
    }
    expect(
      parseNpy(gzipSync(formatNpy(A)))
        .subtract(A)
        .norm(),
    ).toBe(0);
  });
});
