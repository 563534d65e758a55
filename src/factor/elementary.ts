/** One reflector and one rotation, for those who build algorithms of their own. */
import { invalid, OrthantError } from '../errors';
import { allocate } from '../kernels/allocate';
import type { Complex, DType } from '../kernels/dtype';
import { realAt, setEntry } from '../kernels/view';
import { isComplex } from '../matrix/arrays';
import { checkFinite, checkNoOverflow } from '../matrix/checks';
import { readVector } from '../matrix/input';
import type { Matrix } from '../matrix/matrix';
import { toResult, toScalar, toVector } from '../matrix/output';
import type { DTypeOf, Scalar, Vector, VectorInput } from '../matrix/types';
import { finite } from '../options';
import { rotatePair } from './givens-qr';
import { reflect } from './householder-qr';
import { multiple, normalizer } from './scaling';

/** The unitary H = I − τvvᴴ for which Hᴴx = βe₁. A real H is its own adjoint. */
export interface Reflector<D extends DType = 'float64'> {
  /** As long as x, and starting with 1. */
  readonly v: Vector<D>;
  /** τ: zero if x is a real multiple of e₁ already. */
  readonly tau: Scalar<D>;
  /** β = ±‖x‖. Unless τ = 0, its sign is opposite to that of x₀'s real part, as in LAPACK. */
  readonly beta: number;
}

/**
 * The Householder reflector that takes x to a multiple of e₁. O(n), and accurate at any scale.
 *
 * @throws `ERR_SHAPE` for an empty x; `ERR_NOT_FINITE`, also if ‖x‖ overflows.
 */
export function householder<Input extends VectorInput | Matrix<DType>>(
  x: Input,
): Reflector<DTypeOf<Input>> {
  const operand = readVector(x, 'x');
  if (operand.view.rows === 0) throw new OrthantError('ERR_SHAPE', 'x needs at least one entry');
  const factor = normalizer(checkFinite(operand)[0], operand.view.dtype);
  const { reflectors, R } = reflect(multiple(operand.view, factor), 1);
  const beta = multiple(R, realAt(reflectors.signs, 0) / factor);
  checkNoOverflow(beta, 'the norm of x');
  return toResult({
    v: toVector(reflectors.V),
    tau: toScalar(reflectors.T, 0),
    beta: realAt(beta, 0),
  });
}

/** The rotation [c̄ s̄; −s c] that takes (a, b) to (r, 0). */
export interface Rotation<T extends number | Complex = number> {
  /** a/r, or 1 if r = 0. */
  readonly c: T;
  /** b/r, or 0 if r = 0. */
  readonly s: T;
  /** ‖(a, b)‖, never negative. */
  readonly r: number;
}

/**
 * The Givens rotation that annihilates b against a, accurate at any scale. It is complex if either is.
 *
 * @throws `ERR_INVALID_ARGUMENT` for what is no number; `ERR_NOT_FINITE`, also if r overflows.
 */
export function givens<A extends number | Complex, B extends number | Complex>(
  a: A,
  b: B,
): Rotation<[A | B] extends [number] ? number : Complex>;
export function givens(a: unknown, b: unknown): Rotation<number | Complex> {
  const pair = allocate(2, 1, isComplex(a) || isComplex(b) ? 'complex128' : 'float64');
  Object.entries({ a, b }).forEach(([name, value], i) => {
    if (typeof value !== 'number' && !isComplex(value)) throw invalid(name, 'a number', value);
    const { re, im } = typeof value === 'number' ? { re: value, im: 0 } : value;
    const culprit = [re, im].find((part) => !Number.isFinite(part));
    if (culprit !== undefined) {
      throw new OrthantError('ERR_NOT_FINITE', `${name} is ${culprit}, but must be finite`);
    }
    setEntry(pair, i, 0, re, im);
  });
  const rotation = rotatePair(pair);
  checkNoOverflow(pair, 'the norm of (a, b)');
  return { c: toScalar(rotation, 0), s: toScalar(rotation, 1), r: realAt(pair, 0) };
}

/** How far c² + s² may be from 1: enough for a rotation that has been through float32. */
const UNIT_LENGTH = 1e-6;

/**
 * A real rotation in one number (Stewart 1976), which can take the place of the entry it annihilates.
 * It holds the smaller of c and s, from which the other follows accurately.
 *
 * @throws `ERR_INVALID_ARGUMENT` unless c and s are real and c² + s² = 1.
 */
export function packRotation(rotation: Pick<Rotation, 'c' | 's'>): number {
  if (Object(rotation) !== rotation) throw invalid('rotation', 'an object { c, s }', rotation);
  const [c, s] = [finite(rotation.c, 'c'), finite(rotation.s, 's')];
  const squares = c * c + s * s;
  if (Math.abs(squares - 1) > UNIT_LENGTH) throw invalid('c² + s²', '1', squares);
  if (Math.abs(s) < Math.abs(c)) return (Math.sign(c) * s) / 2;
  const packed = (2 * Math.sign(s)) / c;
  return Number.isFinite(packed) ? packed : 1;
}

/**
 * The rotation that `packRotation` was given, or its negative, which annihilates the same entry.
 *
 * @throws `ERR_INVALID_ARGUMENT` for a number that stands for no rotation.
 */
export function unpackRotation(packed: number): Pick<Rotation, 'c' | 's'> {
  const size = Math.abs(finite(packed, 'packed'));
  if (packed === 1) return { c: 0, s: 1 };
  if (size <= 1 / 2) return { c: Math.sqrt(1 - 4 * packed * packed), s: 2 * packed };
  if (size >= 2) return { c: 2 / packed, s: Math.sqrt(1 - (2 / packed) ** 2) };
  throw invalid('packed', '1, or at most 1/2 or at least 2 in size', packed);
}
