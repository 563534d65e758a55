/** Arguments, results and errors as messages between threads, and back. */
import { type ErrorCode, OrthantError } from '../errors';
import { complexAt, isView, type View } from '../kernels/view';
import { typedArrayName } from '../matrix/arrays';
import { Matrix } from '../matrix/matrix';
import { isResult, toResult } from '../matrix/output';
import type { NumericArray } from '../matrix/types';
import { CLASSES } from './classes';
import { classOf } from './copying';
import type { Parcel, Slot } from './parcel';

export type Packed =
  | undefined
  | null
  | boolean
  | number
  | bigint
  | string
  | { kind: 'list'; items: Packed[] }
  | { kind: 'record' | 'result'; fields: [string, Packed][] }
  | { kind: 'array'; slot: Slot<NumericArray> }
  | { kind: 'view' | 'matrix' | 'vector'; slot: Slot<View> }
  | { kind: 'instance'; index: number; state: Packed }
  | { kind: 'error'; code: ErrorCode; message: string; cause: Packed }
  /** A value that stays on the caller's thread: a function, or what one has thrown. */
  | { kind: 'held'; index: number }
  /** A value of no use to any call, of which an error message needs only the class. */
  | { kind: 'opaque'; tag: string }
  | { kind: 'cloned'; value: unknown };

/** Stands in a worker for what a caller's function has thrown. */
export class Thrown extends Error {
  constructor(
    readonly index: number,
    message: string,
  ) {
    super(message);
  }
}

/** Packs a typed array or an instance of Orthant's classes, and nothing else. */
export function packKnown(value: object, parcel: Parcel, name: string): Packed {
  if (typedArrayName(value) !== undefined) {
    return { kind: 'array', slot: parcel.addArray(value as NumericArray, name) };
  }
  const index = CLASSES.findIndex(({ type }) => value instanceof type);
  if (index < 0) return undefined;
  const state = CLASSES[index].stateOf(value as never, name);
  return { kind: 'instance', index, state: pack(state, parcel, name) };
}

/** Packs what Orthant itself has made: trees of plain data and its own classes, and errors. */
export function pack(value: unknown, parcel: Parcel, name = 'a result'): Packed {
  if (typeof value !== 'object' || value === null) return value as Packed;
  const packPart = (part: unknown) => pack(part, parcel, name);
  if (Array.isArray(value)) return { kind: 'list', items: value.map(packPart) };
  if (isView(value)) return { kind: 'view', slot: parcel.addView(value, name) };
  if (value instanceof Thrown) return { kind: 'held', index: value.index };
  if (value instanceof OrthantError) {
    const { code, message, cause } = value;
    return { kind: 'error', code, message, cause: packPart(cause) };
  }
  if (value instanceof Error) return { kind: 'cloned', value };
  return (
    packKnown(value, parcel, name) ?? {
      kind: isResult(value) ? 'result' : 'record',
      fields: Object.entries(value).map(([key, field]) => [key, packPart(field)]),
    }
  );
}

/** Messages arrive in Node's own realm, which under Jest is not the caller's. */
function localArray<Array extends NumericArray>(array: Array): Array {
  return new (classOf(array))(array.buffer, array.byteOffset, array.length) as Array;
}

function localView({ content }: Slot<View>): View {
  return { ...content!, data: localArray(content!.data) };
}

/** An argument that `readOperand` takes for this vector. */
function vectorArgument(x: View): unknown {
  const { data, offset, rows, rowStride, colStride } = x;
  if (x.dtype === 'complex128') {
    if (rowStride === 0 && rows > 1) return { data: [complexAt(x, 0)], shape: [rows], stride: [0] };
    return Array.from({ length: rows }, (_, i) => complexAt(x, i));
  }
  if (rowStride === 1 && colStride === rows) return data.subarray(offset, offset + rows);
  return { data, shape: [rows], stride: [rowStride], offset };
}

/** `held` gives what stands on this thread for the held value of that index. */
export function unpack(packed: Packed, held: (index: number) => unknown): unknown {
  if (typeof packed !== 'object' || packed === null) return packed;
  switch (packed.kind) {
    case 'list':
      return Array.from(packed.items, (item) => unpack(item, held));
    case 'record':
      return Object.fromEntries(packed.fields.map(([key, field]) => [key, unpack(field, held)]));
    case 'result':
      return toResult(unpack({ ...packed, kind: 'record' }, held) as object);
    case 'array':
      return localArray(packed.slot.content!);
    case 'view':
      return localView(packed.slot);
    case 'matrix':
      return Matrix.adopt(localView(packed.slot), false);
    case 'vector':
      return vectorArgument(localView(packed.slot));
    case 'instance':
      return CLASSES[packed.index].adopt(unpack(packed.state, held) as never);
    case 'error': {
      const { code, message, cause } = packed;
      const options = cause === undefined ? undefined : { cause: unpack(cause, held) };
      return new OrthantError(code, message, options);
    }
    case 'held':
      return held(packed.index);
    case 'opaque':
      return { [Symbol.toStringTag]: packed.tag };
    case 'cloned':
      return packed.value;
  }
}
