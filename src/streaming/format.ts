/**
 * The stored form of an accumulator, set out field by field in docs/methods/stored-format.md. Each version is
 * fixed for good: a change is a new version, read beside these.
 */
import { type DType, partsOf } from '../kernels/dtype';
import { imaginaryAt, indexOf, realAt } from '../kernels/view';
import { fieldsOf, readBytes } from '../matrix/bytes';
import { demand, DIGEST_BYTES, seal, unseal } from './envelope';
import { LARGEST_NORM } from './range';
import { emptyState, type Settings, type State } from './state';
import { copyTriangle, dataNorms, type Triangle } from './triangle';
import { readWindow, windowBytes, writeWindow } from './window-format';

/** They share a header, and only a window needs the second. */
const VERSIONS = { triangles: 1, window: 2 };
const DTYPE_CODES: readonly (DType | undefined)[] = [undefined, 'float64', 'float32', 'complex128'];
const FLAGS = { matrices: 1, settled: 2 };

/** Where each field starts. */
const AT = {
  dtype: 24,
  flags: 26,
  cols: 28,
  rhs: 32,
  bandwidth: 36,
  forgetting: 40,
  rows: 48,
  removed: 56,
  body: 64,
};

function byteLength(settings: Settings, hasSettled: boolean, hasRemoved: boolean): number {
  const { cols, rhs, bandwidth, dtype } = settings;
  const entries = cols * (bandwidth + rhs) - (bandwidth * (bandwidth - 1)) / 2;
  const triangle = 1 + entries * partsOf(dtype) + rhs;
  const words = triangle * (1 + +hasSettled + +hasRemoved) + (hasRemoved ? cols + rhs : 0);
  return AT.body + 8 * words + DIGEST_BYTES;
}

/** Moves the words after the header, in their stored order, into the state or out of it. */
interface Transfer {
  steps(T: Triangle): void;
  numbers(data: Float64Array | Float32Array, from: number, to: number): void;
}

function transfer({ triangle, settled, removed }: State, { steps, numbers }: Transfer): void {
  for (const T of [triangle, settled, removed?.triangle]) {
    if (T === undefined) continue;
    const run = (i: number, j: number, count: number) =>
      numbers(T.entries.data, indexOf(T.entries, i, j), indexOf(T.entries, i, j + count));
    steps(T);
    for (let i = 0; i < T.cols; i++) {
      run(i, i % T.height, Math.min(T.bandwidth, T.cols - i));
      run(i, T.span, T.rhs);
    }
    numbers(T.residualNorms, 0, T.rhs);
  }
  if (removed) numbers(removed.peaks, 0, removed.peaks.length);
}

/** Gives the place of each word in turn. */
function words(): () => number {
  let count = 0;
  return () => AT.body + 8 * count++;
}

const bodyOf = (bytes: Uint8Array) => fieldsOf(bytes.subarray(AT.body, -DIGEST_BYTES));

export function encode(state: State): Uint8Array {
  const { settings, rows, settled, removed, window } = state;
  const bytes = new Uint8Array(
    window
      ? AT.body + windowBytes(settings, window) + DIGEST_BYTES
      : byteLength(settings, !!settled, !!removed),
  );
  const fields = fieldsOf(bytes);
  fields.setUint16(AT.dtype, DTYPE_CODES.indexOf(settings.dtype), true);
  const flags = (settings.isVector ? 0 : FLAGS.matrices) | (settled ? FLAGS.settled : 0);
  fields.setUint16(AT.flags, flags, true);
  fields.setUint32(AT.cols, settings.cols, true);
  fields.setUint32(AT.rhs, settings.rhs, true);
  fields.setUint32(AT.bandwidth, settings.bandwidth, true);
  fields.setFloat64(AT.forgetting, settings.forgetting, true);
  fields.setBigUint64(AT.rows, BigInt(rows), true);
  fields.setBigUint64(AT.removed, BigInt(removed?.rows ?? 0), true);
  if (window) {
    writeWindow(bodyOf(bytes), window);
    return seal(bytes, VERSIONS.window);
  }

  const next = words();
  transfer(state, {
    steps: (T) => fields.setBigUint64(next(), BigInt(T.steps), true),
    numbers(data, from, to) {
      // Adding 0 turns −0 into 0, so that equal states have equal bytes.
      for (let k = from; k < to; k++) fields.setFloat64(next(), data[k] + 0, true);
    },
  });
  return seal(bytes, VERSIONS.triangles);
}

function readSettings(fields: DataView): Settings {
  const dtype = DTYPE_CODES[fields.getUint16(AT.dtype, true)];
  const flags = fields.getUint16(AT.flags, true);
  const [cols, rhs, bandwidth] = [AT.cols, AT.rhs, AT.bandwidth].map((at) =>
    fields.getUint32(at, true),
  );
  const forgetting = fields.getFloat64(AT.forgetting, true);
  demand(dtype !== undefined, 'the element type is unknown');
  const isVector = !(flags & FLAGS.matrices);
  demand(flags <= (FLAGS.matrices | FLAGS.settled), 'a flag is unknown');
  demand(
    (isVector ? rhs === 1 : rhs >= 1) && bandwidth >= 1 && bandwidth <= cols,
    'the shape is not valid',
  );
  demand(forgetting > 0 && forgetting <= 1, 'the forgetting factor is not valid');
  return { cols, rhs, bandwidth, forgetting, dtype, isVector };
}

function checkTriangle(T: Triangle, rows: number): void {
  const isInRange = (norm: number) => norm >= 0 && norm <= (rows > 0 ? 2 * LARGEST_NORM : 0);
  demand(Number.isSafeInteger(T.steps), 'a count of steps is out of range');
  const norms = [T.residualNorms, dataNorms(T)];
  demand(
    norms.every((list) => list.every(isInRange)),
    'an entry is out of range',
  );
  for (let i = 0; i < T.cols; i++) {
    const j = i % T.height;
    const isValid = realAt(T.entries, i, j) >= 0 && imaginaryAt(T.entries, i, j) === 0;
    demand(isValid, 'the diagonal is not real and non-negative');
  }
}

export function decode(input: unknown): State {
  const bytes = readBytes(input, 'bytes', 'a Uint8Array or an ArrayBuffer');
  const version = unseal(bytes, AT.body);

  const fields = fieldsOf(bytes);
  const settings = readSettings(fields);
  const counts = [AT.rows, AT.removed].map((at) => Number(fields.getBigUint64(at, true)));
  const [rows, removedRows] = counts;
  demand(counts.every(Number.isSafeInteger), 'a count of rows is out of range');
  const hasSettled = (fields.getUint16(AT.flags, true) & FLAGS.settled) !== 0;
  const hasRemoved = removedRows > 0;
  if (version === VERSIONS.window) {
    demand(!hasSettled && !hasRemoved, 'a window has no triangles');
    return readWindow(bodyOf(bytes), settings, rows);
  }
  const extras = +hasSettled + +hasRemoved + +(settings.forgetting < 1);
  demand(extras <= 1, 'forgetting, removal and a settled triangle exclude each other');
  demand(
    bytes.length === byteLength(settings, hasSettled, hasRemoved),
    'the length does not fit the shape',
  );

  const state = { ...emptyState(settings), rows };
  if (hasSettled) state.settled = copyTriangle(state.triangle);
  if (hasRemoved) {
    const peaks = new Float64Array(settings.cols + settings.rhs);
    state.removed = { rows: removedRows, triangle: copyTriangle(state.triangle), peaks };
  }
  const next = words();
  transfer(state, {
    steps: (T) => (T.steps = Number(fields.getBigUint64(next(), true))),
    numbers(data, from, to) {
      for (let k = from; k < to; k++) data[k] = fields.getFloat64(next(), true);
    },
  });

  checkTriangle(state.triangle, rows);
  if (state.settled) checkTriangle(state.settled, rows);
  if (state.removed) {
    checkTriangle(state.removed.triangle, removedRows);
    const isValid = state.removed.peaks.every((peak) => peak >= 0 && peak < Infinity);
    demand(isValid, 'a peak is out of range');
  }
  return state;
}
