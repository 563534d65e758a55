/**
 * Runs kernels on operands of every layout. Beyond what its test asserts, each call is checked to
 * write nowhere but in its outputs, and to give the same bits at other alignments and thread counts.
 */
import { describe, expect, test } from 'vitest';
import { backend, configure, kernels } from '../../src/kernels/backend';
import { view } from '../../src/kernels/view';
import { describeInstructionSets, DTYPES, unitRoundoff } from '../support/backends';
import { filled, minus, norm, source, zeros } from './reference';

/** Row stride, column stride, and entries to spare at each end. With none, a sanitizer sees overruns. */
const LAYOUTS = {
  columns: (m) => [1, m, 0],
  rows: (m, n) => [n, 1, 0],
  'padded columns': (m) => [1, m + 3, 17],
  'padded rows': (m, n) => [n + 5, 1, 17],
  general: (m) => [2, 2 * m + 1, 3],
  'reversed rows': (m) => [-1, m + 1, 17],
  'reversed columns': (m) => [1, -m, 0],
  'reversed row-major': (m, n) => [-n - 2, -1, 17],
};

/** Around an input, NaN spoils whatever reads it. Around an output, NaN would survive an update. */
const OUTPUT_GUARD = -7e20;

/** Calls on fewer bytes than this are too small to be given a second thread. */
const THREADED_BYTES = 1 << 16;

/** Both sides of each width of a vector and of a tile. */
export const EDGES = [
  0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 12, 13, 15, 16, 17, 20, 25, 31, 32, 33, 49, 63, 64, 65,
];

const partsOf = (A) => (A.dtype === 'complex128' ? 2 : 1);
const bytesOf = (data) => Buffer.from(data.buffer, data.byteOffset, data.byteLength);

function forEachEntry(A, visit) {
  const parts = partsOf(A);
  for (let j = 0, k = 0; j < A.cols; j++) {
    for (let i = 0; i < A.rows; i++)
      visit(parts * (A.offset + i * A.rowStride + j * A.colStride), k++);
  }
}

function place({ rows, cols, re, im }, dtype, layout, guard, conjugate) {
  const [down, across, spare] = LAYOUTS[layout](rows, cols);
  const [height, width] = [Math.max(0, rows - 1) * down, Math.max(0, cols - 1) * across];
  const span = rows * cols === 0 ? 0 : Math.abs(height) + Math.abs(width) + 1;
  const length = (span + 2 * spare) * partsOf({ dtype });
  const data = new (dtype === 'float32' ? Float32Array : Float64Array)(length).fill(guard);
  const offset = spare - Math.min(0, height) - Math.min(0, width);
  const A = view(data, dtype, offset, rows, cols, down, across, conjugate);
  forEachEntry(A, (index, k) => {
    data[index] = re[k];
    if (dtype === 'complex128') data[index + 1] = conjugate ? -im[k] : im[k];
  });
  return A;
}

/** The entries of a view, as a reference matrix. */
export function read(A) {
  const entries = zeros(A.rows, A.cols);
  forEachEntry(A, (index, k) => {
    entries.re[k] = A.data[index];
    if (A.dtype === 'complex128') entries.im[k] = (A.conjugate ? -1 : 1) * A.data[index + 1];
  });
  return entries;
}

/** Holds the copies made for one call. Fresh pages for each would cost more than the kernels. */
const arena = { buffer: new ArrayBuffer(1 << 26), used: 0 };

/** The same arguments over copies of their arrays, each `shift` elements further out of line. */
function relocate(value, shift, copies) {
  if (typeof value !== 'object') return value;
  if (copies.has(value)) return copies.get(value);
  let copy;
  if (ArrayBuffer.isView(value)) {
    const start = arena.used + shift * value.BYTES_PER_ELEMENT;
    arena.used = 64 * Math.ceil((start + value.byteLength) / 64);
    copy = new value.constructor(arena.buffer, start, value.length);
    copy.set(value);
  } else {
    copy = Array.isArray(value) ? [] : {};
    for (const key of Object.keys(value)) copy[key] = relocate(value[key], shift, copies);
  }
  copies.set(value, copy);
  return copy;
}

function snapshot(parameters, shift) {
  const copies = new Map();
  const moved = relocate(parameters, shift, copies);
  return { moved, arrays: [...copies].filter(([array]) => ArrayBuffer.isView(array)) };
}

const isSame = ([array, copy]) => bytesOf(array).equals(bytesOf(copy));

/** Seeded data, operands and assertions for one test. */
function createBench(dtype) {
  const data = source(dtype);
  const outputs = new WeakMap();
  let layouts = Object.keys(LAYOUTS);
  let notes = [];

  function fail(message) {
    expect.fail(`${message}\n  ${notes.join('\n  ')}`);
  }

  function operand(A, guard, { layout = data.pick(layouts), type = dtype, conjugate = false }) {
    notes.push(`${A.rows}×${A.cols} ${type}, ${layout}${conjugate ? ', conjugated' : ''}`);
    return place(A, type, layout, guard, conjugate);
  }

  function input(A, options = {}) {
    const conjugate = (options.type ?? dtype) === 'complex128' && data.below(2) === 0;
    return operand(A, NaN, { conjugate, ...options });
  }

  function output(A, options = {}) {
    const written = operand(A, OUTPUT_GUARD, options);
    outputs.set(written.data, written);
    return written;
  }

  function checkGuards(name, arrays) {
    for (const [array, before] of arrays) {
      const written = outputs.get(array);
      if (written === undefined) continue;
      const last = partsOf(written) - 1;
      forEachEntry(written, (index) => {
        before[index] = array[index];
        before[index + last] = array[index + last];
      });
    }
    // A NaN need not keep its bits on the way through a number.
    const isEqual = ([array, copy]) => array.every((x, k) => Object.is(x, copy[k]));
    if (!arrays.every((pair) => isSame(pair) || isEqual(pair)))
      fail(`${name} wrote outside its outputs`);
  }

  function call(name, ...parameters) {
    notes.push(`${name}(${parameters.map((p) => (typeof p === 'object' ? '…' : p)).join(', ')})`);
    arena.used = 0;
    const { arrays } = snapshot(parameters, 0);
    const isLarge = arena.used > THREADED_BYTES;
    const threadCounts = backend().name === 'js' ? [] : isLarge ? [2, 3, 7] : [1];
    const replays = threadCounts.map((threads) => ({ threads, ...snapshot(parameters, threads) }));

    const result = kernels()[name](...parameters);
    checkGuards(name, arrays);
    for (const { threads, moved, arrays } of replays) {
      if (isLarge) configure({ threads });
      const repeated = kernels()[name](...moved);
      if (isLarge) configure({ threads: 1 });
      if (repeated === result && arrays.every(isSame)) continue;
      fail(`${name} gave other bits on ${threads} threads, with arrays shifted by as much`);
    }
    return result;
  }

  /** Entry by entry, within `bound`: a number or a matrix. NaN matches only NaN. */
  function expectEntries(actual, expected, bound = 0, what = 'the result') {
    const A = actual.data ? read(actual) : actual;
    if (A.rows !== expected.rows || A.cols !== expected.cols) fail(`${what} has the wrong shape`);
    for (let k = 0; k < A.re.length; k++) {
      const most = typeof bound === 'number' ? bound : bound.re[k];
      if (isWithin(A.re[k], expected.re[k], most) && isWithin(A.im[k], expected.im[k], most))
        continue;
      fail(
        `entry (${k % A.rows}, ${Math.floor(k / A.rows)}) of ${what} is (${A.re[k]}, ${A.im[k]}), ` +
          `not within ${most} of (${expected.re[k]}, ${expected.im[k]})`,
      );
    }
  }

  /** LAPACK's test: ‖actual − expected‖ / (size·u) is below 30. */
  function expectRatio(actual, expected, size, what) {
    const error = norm(minus(actual, expected));
    const ratio = error === 0 ? 0 : error / (size * unitRoundoff(dtype));
    if (!(ratio < 30)) fail(`the ratio of ${what} is ${ratio}`);
  }

  /** Runs each case with its operands in column-major order, and then `mixes` times in any. */
  function forEachCase(cases, mixes, body) {
    for (const parameters of cases) {
      for (let round = 0; round <= mixes; round++) {
        layouts = round === 0 ? ['columns', 'padded columns'] : Object.keys(LAYOUTS);
        notes = [`case ${JSON.stringify(parameters)}`];
        body(...[parameters].flat());
      }
    }
  }

  return {
    ...data,
    dtype,
    u: unitRoundoff(dtype),
    /** Powers of two: near overflow, near underflow, and subnormal with 12 bits left. */
    ...(dtype === 'float32'
      ? { huge: 2 ** 118, tiny: 2 ** -100, subnormal: 2 ** -137, least: 2 ** -149 }
      : { huge: 2 ** 1014, tiny: 2 ** -970, subnormal: 2 ** -1062, least: 2 ** -1074 }),
    input,
    output,
    /** An output that must not be read. */
    blank: (rows, cols, options) => output(filled(rows, cols, [NaN, NaN]), options),
    /** `count` shapes, with each size from its list. */
    shapes: (count, ...lists) => Array.from({ length: count }, () => lists.map(data.pick)),
    call,
    check: (condition, message) => condition || fail(message),
    expectEntries,
    expectRatio,
    forEachCase,
  };
}

function isWithin(actual, expected, bound) {
  return Object.is(actual, expected) || Math.abs(actual - expected) <= bound;
}

export const isFiniteMatrix = ({ re, im }) =>
  re.every(Number.isFinite) && im.every(Number.isFinite);

/** Declares `tests`, each a function of a bench, for every instruction set and dtype. */
export function describeKernel(name, tests, dtypes = DTYPES) {
  describeInstructionSets(name, () => {
    describe.each(dtypes)('%s', (dtype) => {
      for (const [title, body] of Object.entries(tests)) {
        test(title, () => {
          configure({ threads: 1 });
          body(createBench(dtype));
        });
      }
    });
  });
}
