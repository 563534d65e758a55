import { gzipSync } from 'node:zlib';
import { gaussian, laplacian } from 'orthant/gallery';
import { formatMatrixMarket, formatNpy, parseMatrixMarket, parseNpy } from 'orthant/io';

export const title = 'Reading files, megabytes a second';

const COUNT = 500_000;
const TEXT_FLOOR = 50;

const normals = (seed) => gaussian(COUNT, 1, { seed }).toColumnMajor();

function array(spell) {
  const lines = Array.from(normals(0), spell).join('\n');
  return `%%MatrixMarket matrix array real general\n${COUNT} 1\n${lines}\n`;
}

/** Entries in random order, so that they have to be sorted. */
function coordinate(field, spell) {
  const n = 50_000;
  const [i, j] = [1, 2].map((seed) => normals(seed).map((x) => 1 + (Math.abs(1e9 * x) % n)));
  const line = (x, k) => `${Math.floor(i[k])} ${Math.floor(j[k])}${spell(x)}`;
  const lines = Array.from(normals(0), line).join('\n');
  return `%%MatrixMarket matrix coordinate ${field} general\n${n} ${n} ${COUNT}\n${lines}\n`;
}

/** The rate counts the bytes before compression. */
function reading(name, make, { parse = parseMatrixMarket, pack = (bytes) => bytes, floor }) {
  const measure = ({ time }) => {
    const bytes = Buffer.from(make());
    const source = pack(bytes);
    const seconds = time(() => parse(source));
    return { seconds, value: bytes.length / seconds / 1e6 };
  };
  return { name, unit: ' MB/s', floor, measure };
}

const text = (name, make, pack) => reading(name, make, { pack, floor: TEXT_FLOOR });

export const cases = [
  text('array, 17 digits', () => array((x) => x.toExponential(16))),
  text('array, 17 digits, gzip', () => array((x) => x.toExponential(16)), gzipSync),
  text('array, one digit', () => array((x) => Math.round(x))),
  text('coordinate, unsorted', () => coordinate('real', (x) => ` ${x}`)),
  text('coordinate pattern, unsorted', () => coordinate('pattern', () => '')),
  text('coordinate, 48³ Laplacian', () => formatMatrixMarket(laplacian([48, 48, 48]))),
  reading('.npy, float64', () => formatNpy(gaussian(COUNT, 8)), { parse: parseNpy }),
];
