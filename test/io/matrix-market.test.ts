import { readdirSync, readFileSync } from 'node:fs';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { laplacian } from '../../src/gallery/index';
import { Matrix, SparseMatrix } from '../../src/index';
import { formatMatrixMarket, parseMatrixMarket } from '../../src/io/index';
import { describeBackends, DTYPES } from '../support/backends';
import { dataPath, hasData } from '../support/data';
import { expectError } from '../support/errors';
import { fixture, mapRows, matrices, REAL, rowsOf } from './support';

const file = (kind, ...lines) => [`%%MatrixMarket matrix ${kind}`, ...lines, ''].join('\n');
const read = (source) => rowsOf(parseMatrixMarket(source));

describe('files that SciPy wrote', () => {
  const S = [
    [1, 0, 3],
    [4, 5, -6],
    [0, 8, 9],
  ];
  const pairs = (entry) => mapRows(S, (x, i, j) => entry(x, S[j][i]));
  const expected = {
    'real-general': REAL,
    'real-symmetric': pairs((x, y) => (x + y) / 7),
    'integer-skew-symmetric': pairs((x, y) => x - y),
    'complex-symmetric': pairs((x, y) => ({ re: x / 7 + y / 7, im: y / 3 + x / 3 })),
    'complex-skew-symmetric': pairs((x, y) => ({ re: x / 7 - y / 7, im: y / 3 - x / 3 })),
    'complex-hermitian': pairs((x, y) => ({ re: x / 7 + y / 7, im: y / 3 - x / 3 })),
    'unsigned-general': pairs((x) => Math.abs(x)),
  };

  it.each(Object.entries(expected))('reads %s', (name, rows) => {
    const dense = parseMatrixMarket(fixture(`array-${name}.mtx`));
    const sparse = parseMatrixMarket(fixture(`coordinate-${name}.mtx`));
    expect(dense).toBeInstanceOf(Matrix);
    expect(sparse).toBeInstanceOf(SparseMatrix);
    expect(rowsOf(dense)).toEqual(rows);
    expect(rowsOf(sparse)).toEqual(rows);
  });

  it('reads gzip', () => expect(read(fixture('real.mtx.gz'))).toEqual(REAL));
});

describe.skipIf(!hasData)('the reference files', () => {
  const load = (...parts) => parseMatrixMarket(readFileSync(dataPath('matrices', ...parts)));

  it('expands each symmetry to its general twin', () => {
    const names = readdirSync(dataPath('matrices', 'formats'));
    const twins = names.filter((name) => names.includes(name.replace('.mtx', '_general.mtx')));
    const stored = twins.filter((name) => name.endsWith('.mtx'));
    expect(stored).toHaveLength(7);
    for (const name of stored) {
      const twin = load('formats', name.replace('.mtx', '_general.mtx'));
      expect(rowsOf(load('formats', name)), name).toEqual(rowsOf(twin));
    }
  });

  it.each(['nist_ex1.mtx', 'nist_ex1_freeformat.mtx'])('reads %s as NIST prints it', (name) => {
    expect(rowsOf(load('formats', name))).toEqual([
      [1, 0, 0, 6, 0],
      [0, 10.5, 0, 0, 0],
      [0, 0, 0.015, 0, 0],
      [0, 250.5, 0, -280, 33.32],
      [0, 0, 0, 0, 12],
    ]);
  });

  it.each([
    ['formats/can24_pattern_symmetric_coordinate_24.mtx', '24×24 float64, 160'],
    ['bcsstk03.mtx', '112×112 float64, 640'],
    ['illc1033.mtx', '1033×320 float64, 4732'],
    ['young1c.mtx', '841×841 complex128, 4089'],
  ])('finds the published size of %s', (name, size) => {
    expect(String(load(name))).toBe(`SparseMatrix ${size} stored entries`);
  });
});

describe('numbers', () => {
  const parseAll = (words) =>
    Array.from(
      parseMatrixMarket(file('array real general', `${words.length} 1`, words.join('\n'))).column(
        0,
      ),
    );
  const misread = (words) => {
    const values = parseAll(words);
    return words.filter((word, k) => !Object.is(values[k], Number(word)));
  };

  it('rounds as the engine does, at every length and exponent', () => {
    const digits = fc.stringMatching(/^[0-9]{1,10}$/);
    const word = fc
      .tuple(
        fc.array(digits, { minLength: 1, maxLength: 5 }),
        fc.nat(),
        fc.integer({ min: -340, max: 255 }),
      )
      .map(([parts, cut, exponent]) => {
        const all = parts.join('');
        const point = cut % (all.length + 1);
        return `${all.slice(0, point)}.${all.slice(point)}e${exponent}`;
      });
    expect(misread(fc.sample(word, { seed: 1, numRuns: 10_000 }))).toEqual([]);
  });

  it('rounds ties, and decimals just beside them, at every binary exponent', () => {
    const significands = fc.sample(fc.bigInt(2n ** 52n, 2n ** 53n), { seed: 2, numRuns: 2040 });
    const words = significands.flatMap((significand, k) => {
      const exponent = k - 1074;
      const scale = exponent < 0 ? 5n ** BigInt(-exponent) : 2n ** BigInt(exponent);
      const tie = String((2n * significand + 1n) * scale);
      return [17, 19, 25, 29, 33, 37].flatMap((length) => {
        const kept = tie.slice(0, length);
        const power = Math.min(exponent, 0) + tie.length - kept.length;
        return [`${kept}e${power}`, `${BigInt(kept) + 1n}e${power}`];
      });
    });
    expect(misread(words)).toEqual([]);
  });

  it('reads the edges of the range', () => {
    const edges = ['9007199254740993', '1e23', '5e-324', '2.4703282292062327e-324', '1e-999999'];
    const more = ['2.2250738585072011e-308', '1.7976931348623157e308', '-0', '0e99999', '0e200'];
    expect(misread([...edges, ...more])).toEqual([]);
  });

  it('reads the spellings of C and Fortran', () => {
    const words = ['+1.', '-.5', '1.5D+02', '25d-1', '1.5-300', '1D-300', '007', '-Inf', 'nan'];
    expect(parseAll(words)).toEqual([1, -0.5, 150, 2.5, 1.5e-300, 1e-300, 7, -Infinity, NaN]);
  });
});

describe('files as people save them', () => {
  const clean = file('coordinate real general', '% für Zoë', '2 2 2', '1 2 1.5e3', '2 1 -4');
  const utf16 = (text) => Buffer.from(text, 'utf16le');
  const utf32 = (text) => Buffer.from(Uint32Array.from(text, (c) => c.codePointAt(0)).buffer);
  const bytes = Buffer.from(clean);

  it.each(
    Object.entries({
      'a byte-order mark in a string': `\ufeff${clean}`,
      'a byte-order mark in UTF-8': Buffer.from(`\ufeff${clean}`),
      'UTF-16LE': utf16(`\ufeff${clean}`),
      'UTF-16BE': utf16(`\ufeff${clean}`).swap16(),
      'UTF-16LE without a mark': utf16(clean),
      'UTF-16BE without a mark': utf16(clean).swap16(),
      'UTF-16 that has the bytes of LF and CR': utf16(clean.replace('für', '\u010a\u0d0a')),
      'UTF-32LE': utf32(`\ufeff${clean}`),
      'UTF-32BE': utf32(`\ufeff${clean}`).swap32(),
      'Latin-1': Buffer.from(clean, 'latin1'),
      CRLF: clean.replaceAll('\n', '\r\n'),
      CR: clean.replaceAll('\n', '\r'),
      'upper case': clean.toUpperCase(),
      'lower case': clean.toLowerCase(),
      tabs: clean.replaceAll(' ', '\t'),
      'blank lines and indents': `\n${clean}`.replaceAll('\n', ' \n\t\n  '),
      'comments everywhere': clean.replaceAll('\n', ' % note\n%\n'),
      'no final newline': clean.trimEnd(),
      'the end mark of DOS': `${clean}\x1a`,
      'one percent sign': clean.slice(1),
      'indices written as floats': clean.replace('1 2 ', '1.000000e+00 2.0 '),
      'an ArrayBuffer': Uint8Array.from(bytes).buffer,
      'a DataView at an offset': new DataView(
        Uint8Array.of(9, ...bytes, 9).buffer,
        1,
        bytes.length,
      ),
      'bytes of another realm': runInNewContext('Uint8Array.from(bytes)', { bytes }),
    }),
  )('reads %s', (_, source) => {
    expect(read(source)).toEqual([
      [0, 1500],
      [-4, 0],
    ]);
  });

  it('sums duplicates', () => {
    const text = file('coordinate real symmetric', '2 2 4', '2 1 1', '1 1 5', '2 1 2', '1 1 5');
    expect(read(text)).toEqual([
      [10, 3],
      [3, 0],
    ]);
  });

  it('mirrors an upper triangle', () => {
    expect(read(file('coordinate real skew-symmetric', '2 2 1', '1 2 3'))).toEqual([
      [0, 3],
      [-3, 0],
    ]);
  });

  it('reads a vector as one column', () => {
    expect(read('%%MatrixMarket vector array double general\n2\n7\n8')).toEqual([[7], [8]]);
    expect(read('%%MatrixMarket vector coordinate real general\n2 1\n2 8')).toEqual([[0], [8]]);
  });
});

describe('broken files', () => {
  const array = (...lines) => file('array real general', ...lines);
  const coordinate = (...lines) => file('coordinate real general', ...lines);

  it.each([
    ['', /^line 1: .*empty/],
    ['1,2\n3,4', /^line 1: expected a banner/],
    ['data/A.mtx', /use readMatrix/],
    ['<!DOCTYPE html>', /web page/],
    [`${'A.mtx'.padEnd(257, '\0')}ustar  \0`, /tar archive/],
    [file('array real'), /^line 1: .*symmetry .* is missing/],
    [file('array quaternion general'), /field must be one of real.*"quaternion"/],
    [file('array real general symmetric'), /goes on with "symmetric"/],
    [file('array pattern general', '1 1'), /must be coordinate/],
    [array('% only a comment'), /^line 2: .*size/],
    [array('2 1 2'), /^line 2: expected 2 numbers \(rows, columns\)/],
    [array('-2 1'), /^line 2: the number of rows .* -2/],
    [array('2 1.5'), /^line 2: the number of columns/],
    [array('2 1', '1', '2,5'), /^line 4: "2,5" is not a number; write decimals with a point/],
    [array('2 1', '1', '2,5').replaceAll('\n', '\r\n'), /^line 4:/],
    [array('2 1', '1', '2,5').replaceAll('\n', '\r'), /^line 4:/],
    [array('1 1', '\u22121'), /^line 3: .*typographic minus/],
    ...['1e', '1e+', '.', '-', '0x10', '1.2.3', '1-2', '5%', '1_0'].map((word) => [
      array('1 1', word),
      /^line 3: .* is not a number/,
    ]),
    [array('1 1', '1'.repeat(2000)), /^line 3: a word is longer/],
    [array('2 2', '1 2', '3 4'), /^line 3: expected one number .* goes on with "2"/],
    [array('3 1', '1', '2'), /^line 4: the file ends after 2 of its 3 entries/],
    [array('3 1', '1.000', '2.000'), /^line 4: the file ends after 2 of its 3 entries/],
    [array('1 1', '1', '2'), /^line 4: the file goes on/],
    [file('array integer general', '1 1', '1.5'), /^line 3: the banner says integer/],
    [file('array real symmetric', '2 3'), /^line 2: .*must be square/],
    [file('array complex hermitian', '1 1', '1 1'), /^line 3: .*must be real/],
    [coordinate('2 2 1', '3 1 1'), /^line 3: the row must be an integer from 1 to 2, but is 3/],
    [coordinate('2 2 1', '1 0 1'), /^line 3: the column .* but is 0/],
    [coordinate('2 2 1', '1.5 1 1'), /^line 3: the row/],
    [coordinate('2 2 2', '1 1', '2 2 1'), /^line 3: expected 3 numbers .* ends after 2/],
    [coordinate('2 2 1000000', '1 1 1'), /^line 3: the file ends after 1 of/],
    [file('coordinate real skew-symmetric', '2 2 1', '1 1 1'), /^line 3: .*must be zero/],
    [file('coordinate real symmetric', '2 2 2', '2 1 1', '1 2 1'), /^line 4: .*both/],
  ])('refuses case %#', (text, message) => {
    expectError(() => parseMatrixMarket(text), 'ERR_FORMAT', message);
  });

  it('refuses numbers that the result cannot hold', () => {
    const refuses = (text, options, message) =>
      expectError(() => parseMatrixMarket(text, options), 'ERR_NOT_FINITE', message);
    refuses(array('1 1', '1e999'), {}, /^line 3: .*overflows float64/);
    refuses(array('1 1', '1e39'), { dtype: 'float32' }, /^line 3: .*overflows float32/);
    refuses(coordinate('1 1 1', '1 1 NaN'), {}, /^line 3: .*NaN/);
    refuses(coordinate('1 1 2', '1 1 1e308', '1 1 1e308'), {}, /sum of duplicate/);
  });

  it('refuses arguments of the wrong kind', () => {
    for (const source of [undefined, 7, [37], new Float64Array(1)]) {
      expectError(() => parseMatrixMarket(source), 'ERR_INVALID_ARGUMENT', /^source must be/);
    }
    const complex = file('array complex general', '1 1', '1 2');
    const options = { dtype: 'float64' };
    expectError(() => parseMatrixMarket(complex, options), 'ERR_INVALID_ARGUMENT', /imaginary/);
  });
});

describeBackends('writing Matrix Market', () => {
  it('writes the standard layout', () => {
    expect(
      formatMatrixMarket([
        [1, 0.1],
        [-0, 1e-300],
      ]),
    ).toBe(file('array real general', '2 2', '1', '-0', '0.1', '1e-300'));
    expect(formatMatrixMarket([7])).toBe(file('array real general', '1 1', '7'));
    const S = SparseMatrix.fromTriplets(4, 2, [2, 0], [0, 1], [{ re: 1, im: -2 }, 3]);
    expect(formatMatrixMarket(S)).toBe(
      file('coordinate complex general', '4 2 2', '1 2 3 0', '3 1 1 -2'),
    );
  });

  it('round-trips every number exactly', () => {
    const property = fc.property(matrices, (A) => {
      const B = parseMatrixMarket(formatMatrixMarket(A), { dtype: A.dtype });
      expect([B.rows, B.cols, B.toColumnMajor()]).toEqual([A.rows, A.cols, A.toColumnMajor()]);
    });
    fc.assert(property, { seed: 3, numRuns: 200 });
  });

  it.each(DTYPES)('round-trips a %s sparse matrix of several chunks', (dtype) => {
    const S = laplacian([31, 29], { dtype });
    const T = parseMatrixMarket(formatMatrixMarket(S), { dtype });
    const x = Array.from({ length: S.cols }, (_, k) => k * k);
    expect(String(T)).toBe(String(S));
    expect(JSON.stringify(T.multiply(x))).toBe(JSON.stringify(S.multiply(x)));
  });
});
