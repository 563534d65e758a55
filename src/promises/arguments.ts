/** Packing what a caller passes, which may be anything, so that the worker judges it as given. */
import { isComplex, isList } from '../matrix/arrays';
import { findOperand } from '../matrix/input';
import { isOperator } from '../matrix/operator';
import { type Packed, packKnown } from './codec';
import type { Parcel } from './parcel';

/** A flat list up to this long may be no vector at all, and crosses entry by entry. */
const SHORT_LIST = 32;

/** options.constraints.d[0].re is as deep as arguments go. The limit also ends a cycle. */
const MOST_DEPTH = 4;

function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

/** Packs a primitive, and of anything else only its class. */
export function packShallow(value: unknown): Packed {
  const canCross = Object(value) !== value && typeof value !== 'symbol';
  return canCross ? (value as Packed) : { kind: 'opaque', tag: tagOf(value) };
}

/** The fields of an object, those that it inherits and its getters included. */
export function allFields(value: object): [string, unknown][] {
  const keys = new Set<string>();
  for (const key in value) keys.add(key);
  for (
    let level = value;
    Object.getPrototypeOf(level) !== null;
    level = Object.getPrototypeOf(level)
  ) {
    for (const [key, { get }] of Object.entries(Object.getOwnPropertyDescriptors(level))) {
      if (get !== undefined) keys.add(key);
    }
  }
  return Array.from(keys, (key) => [key, (value as Record<string, unknown>)[key]]);
}

/** The fields that a call reads. An operator or a complex number may inherit them, and use `this`. */
function fieldsOf(value: object): [string, unknown][] {
  if (isComplex(value)) return Object.entries({ re: value.re, im: value.im });
  if (!isOperator(value)) return allFields(value);
  return (['rows', 'cols', 'dtype', 'apply', 'applyAdjoint'] as const).map((key) => {
    const field: unknown = value[key];
    return [key, typeof field === 'function' ? field.bind(value) : field];
  });
}

/** Functions are appended to `held`. `name` is what the synchronous call's errors would say. */
export function packArgument(
  value: unknown,
  name: string,
  parcel: Parcel,
  held: unknown[],
  depth = 0,
): Packed {
  if (typeof value === 'function') return { kind: 'held', index: held.push(value) - 1 };
  if (typeof value !== 'object' || value === null || depth >= MOST_DEPTH) return packShallow(value);
  const packPart = (part: unknown, place: string) =>
    packArgument(part, place, parcel, held, depth + 1);

  if (Array.isArray(value)) {
    const isVector = !isList(value[0]);
    if (isVector && value.length <= SHORT_LIST) {
      return {
        kind: 'list',
        items: Array.from(value, (item, i) => packPart(item, `${name}[${i}]`)),
      };
    }
    return { kind: isVector ? 'vector' : 'matrix', slot: parcel.addList(value, name) };
  }
  const known = packKnown(value, parcel, name);
  if (known !== undefined) return known;
  const foreign = isOperator(value) ? undefined : findOperand(value, name);
  if (foreign !== undefined) {
    const { view, isVector, isCopy } = foreign;
    return { kind: isVector ? 'vector' : 'matrix', slot: parcel.addView(view, name, isCopy) };
  }
  if (tagOf(value) !== 'Object' && !isOperator(value)) return packShallow(value);
  const prefix = name === 'options' ? '' : `${name}.`;
  const fields = fieldsOf(value);
  return {
    kind: 'record',
    fields: fields.map(([key, part]) => [key, packPart(part, prefix + key)]),
  };
}
