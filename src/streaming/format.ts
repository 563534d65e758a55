/**
 * The stored form of an accumulator, set out field by field in docs/stored-format.md. Version 1 is
 * fixed for good: a change is a new version, read beside this one.
 */
import { OrthantError } from '../errors';
import { host } from '../host/index';
import { type DType, partsOf } from '../kernels/dtype';
import { imaginaryAt, indexOf, realAt } from '../kernels/view';
import { encodeLatin1, fieldsOf, readBytes } from '../matrix/bytes';
import { LARGEST_NORM } from './range';
import { emptyState, type Settings, type State } from './state';
import { copyTriangle, dataNorms, type Triangle } from './triangle';

const MAGIC = encodeLatin1('\x89ORTHLS\n');
const VERSION = 1;
const DTYPE_CODES: readonly (DType | undefined)[] = [undefined, 'float64', 'float32', 'complex128'];
const FLAGS = { matrices: 1, settled: 2 };

/** Where each field starts. Those before `dtype` are the same in every version. */
const AT = {
  length: 8,
  version: 16,
  check: 20,
  dtype: 24,
  flags: 26,
  cols: 28,
  rhs: 32,
  bandwidth: 36,
  forgetting: 40,
  rows: 48,
  removed: 56,
  triangles: 64,
};
const DIGEST_BYTES = 32;

const preambleCheck = (bytes: Uint8Array) =>
  fieldsOf(host.sha256(bytes.subarray(0, AT.check))).getUint32(0, true);

function byteLength(settings: Settings, hasSettled: boolean, hasRemoved: boolean): number {
  const { cols, rhs, bandwidth, dtype } = settings;
  const entries = cols * (bandwidth + rhs) - (bandwidth * (bandwidth - 1)) / 2;
  const triangle = 1 + entries * partsOf(dtype) + rhs;
  const words = triangle * (1 + +hasSettled + +hasRemoved) + (hasRemoved ? cols + rhs : 0);
  return AT.triangles + 8 * words + DIGEST_BYTES;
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
  return () => AT.triangles + 8 * count++;
}

export function encode(state: State): Uint8Array {
  const { settings, rows, settled, removed } = state;
  const bytes = new Uint8Array(byteLength(settings, !!settled, !!removed));
  const fields = fieldsOf(bytes);
  bytes.set(MAGIC);
  fields.setBigUint64(AT.length, BigInt(bytes.length), true);
  fields.setUint32(AT.version, VERSION, true);
  fields.setUint32(AT.check, preambleCheck(bytes), true);
  fields.setUint16(AT.dtype, DTYPE_CODES.indexOf(settings.dtype), true);
  const flags = (settings.isVector ? 0 : FLAGS.matrices) | (settled ? FLAGS.settled : 0);
  fields.setUint16(AT.flags, flags, true);
  fields.setUint32(AT.cols, settings.cols, true);
  fields.setUint32(AT.rhs, settings.rhs, true);
  fields.setUint32(AT.bandwidth, settings.bandwidth, true);
  fields.setFloat64(AT.forgetting, settings.forgetting, true);
  fields.setBigUint64(AT.rows, BigInt(rows), true);
  fields.setBigUint64(AT.removed, BigInt(removed?.rows ?? 0), true);

  const next = words();
  transfer(state, {
    steps: (T) => fields.setBigUint64(next(), BigInt(T.steps), true),
    numbers(data, from, to) {
      // Adding 0 turns −0 into 0, so that equal states have equal bytes.
      for (let k = from; k < to; k++) fields.setFloat64(next(), data[k] + 0, true);
    },
  });
  const end = next();
  bytes.set(host.sha256(bytes.subarray(0, end)), end);
  return bytes;
}

const refusal = (message: string) => new OrthantError('ERR_FORMAT', `the bytes are ${message}`);

function demand(holds: boolean, fault: string): asserts holds {
  if (!holds) throw refusal(`damaged: ${fault}`);
}

/** The preamble has a check of its own, so that damage there is not taken for a cut or a version. */
function checkEnvelope(bytes: Uint8Array): void {
  const truncated = (needed: string) =>
    refusal(`truncated: there are ${bytes.length} of ${needed}`);
  if (bytes.subarray(0, MAGIC.length).some((byte, k) => byte !== MAGIC[k])) {
    throw refusal('not those of a LeastSquares, or damaged at the start: the magic is wrong');
  }
  if (bytes.length < AT.dtype) throw truncated(`at least ${AT.dtype}`);

  const fields = fieldsOf(bytes);
  demand(fields.getUint32(AT.check, true) === preambleCheck(bytes), 'the preamble fails its check');
  const version = fields.getUint32(AT.version, true);
  if (version > VERSION) {
    throw refusal(`of a newer format, version ${version}; this release reads up to ${VERSION}`);
  }
  const length = Number(fields.getBigUint64(AT.length, true));
  if (bytes.length < length) throw truncated(String(length));
  demand(bytes.length === length, `${bytes.length - length} more follow the end`);
  demand(version === VERSION && length > AT.triangles + DIGEST_BYTES, 'the preamble is not valid');
  const end = length - DIGEST_BYTES;
  const digest = host.sha256(bytes.subarray(0, end));
  const matches = digest.every((byte, k) => byte === bytes[end + k]);
  demand(matches, 'the checksum does not match');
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
  if (bytes.length === 0) throw refusal('truncated: there are none');
  checkEnvelope(bytes);

  const fields = fieldsOf(bytes);
  const settings = readSettings(fields);
  const counts = [AT.rows, AT.removed].map((at) => Number(fields.getBigUint64(at, true)));
  const [rows, removedRows] = counts;
  demand(counts.every(Number.isSafeInteger), 'a count of rows is out of range');
  const hasSettled = (fields.getUint16(AT.flags, true) & FLAGS.settled) !== 0;
  const hasRemoved = removedRows > 0;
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
