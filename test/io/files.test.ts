import {
  chmodSync,
  copyFileSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { gaussian, laplacian } from '../../src/gallery/index';
import { formatMatrixMarket, formatNpy, readMatrix, writeMatrix } from '../../src/io/index';
import { DTYPES } from '../support/backends';
import { fixturePath, REAL, rowsOf } from './support';

let folder;
const at = (name) => join(folder, name);

beforeEach(() => void (folder = mkdtempSync(join(tmpdir(), 'orthant-'))));
afterEach(() => rmSync(folder, { recursive: true }));

describe('writeMatrix', () => {
  it.each(['A.mtx', 'A.mm', 'A.MTX.GZ', 'A.npy', 'A.npy.gz'])('round-trips %s', async (name) => {
    for (const dtype of DTYPES) {
      for (const A of [gaussian(5, 3, { dtype }), laplacian([2, 3], { dtype })]) {
        await writeMatrix(at(name), A);
        const stored = readFileSync(at(name));
        const expected = name.includes('npy') ? formatNpy(A) : formatMatrixMarket(A);
        expect(/gz$/i.test(name) ? gunzipSync(stored) : stored).toEqual(Buffer.from(expected));
        expect(rowsOf(await readMatrix(at(name), { dtype }))).toEqual(rowsOf(A));
      }
    }
    expect(readdirSync(folder)).toEqual([name]);
  });

  it.each(['x.mtx', 'x.npy'])('writes %s as it was at the call', async (name) => {
    const x = Float64Array.of(1, 2);
    const writing = writeMatrix(pathToFileURL(at(name)), x);
    x.fill(0);
    await writing;
    expect(rowsOf(await readMatrix(pathToFileURL(at(name))))).toEqual([[1], [2]]);
  });

  it('leaves everything as it was when it fails', async () => {
    writeFileSync(at('A.mtx'), 'old');
    mkdirSync(at('folder.mtx'));
    await expect(writeMatrix(at('A.mtx'), [[1], []])).rejects.toMatchObject({ code: 'ERR_SHAPE' });
    await expect(writeMatrix(at('A.csv'), REAL)).rejects.toThrow(/ends in \.mtx, \.mm or \.npy/);
    await expect(writeMatrix(at('no/A.mtx'), REAL)).rejects.toMatchObject({ code: 'ENOENT' });
    await expect(writeMatrix(at('folder.mtx'), REAL)).rejects.toMatchObject({ code: 'EISDIR' });
    expect(readdirSync(folder).sort()).toEqual(['A.mtx', 'folder.mtx']);
    expect(readFileSync(at('A.mtx'), 'utf8')).toBe('old');
  });

  it.skipIf(process.platform === 'win32')('keeps a link and the permissions', async () => {
    writeFileSync(at('A.mtx'), 'old');
    chmodSync(at('A.mtx'), 0o660);
    symlinkSync(at('A.mtx'), at('link.mtx'));
    await writeMatrix(at('link.mtx'), REAL);
    expect(lstatSync(at('link.mtx')).isSymbolicLink()).toBe(true);
    expect(statSync(at('A.mtx')).mode & 0o777).toBe(0o660);
    expect(rowsOf(await readMatrix(at('A.mtx')))).toEqual(REAL);
  });
});

describe('readMatrix', () => {
  it.each(['f8.npy', 'real.mtx.gz'])('knows %s by its content', async (name) => {
    copyFileSync(fixturePath(name), at('misnamed.mtx'));
    expect(rowsOf(await readMatrix(at('misnamed.mtx')))).toEqual(REAL);
  });

  it('names the file in its errors', async () => {
    writeFileSync(at('A.mtx'), '%%MatrixMarket matrix array real general\n1 1\nx');
    await expect(readMatrix(at('A.mtx'))).rejects.toMatchObject({
      code: 'ERR_FORMAT',
      message: `${at('A.mtx')}: line 3: "x" is not a number`,
    });
    await expect(readMatrix(at('A.mtx'), { maxBytes: 9 })).rejects.toThrow(
      /A\.mtx: the file has 46/,
    );
    await expect(readMatrix(at('B.mtx'))).rejects.toMatchObject({ code: 'ENOENT' });
  });

  it.each([undefined, 0, '', new URL('data:,1')])('refuses the path %s', async (path) => {
    await expect(readMatrix(path)).rejects.toMatchObject({ code: 'ERR_INVALID_ARGUMENT' });
  });
});
