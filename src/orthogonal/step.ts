/**
 * One orthogonalization step: given orthonormal V and a block X, find X = VS + QR with VᴴQ = 0.
 *
 * A method never sees X, only a working block W for which X = VS + WR holds at every moment. It
 * measures W, subtracts from it and divides it until W is the Q it wants. So methods compose, and
 * one can finish what another gave up. Changes to W wait for the next measurement, and share its
 * pass over the rows. In a group, each measurement is one message.
 */
import { OrthantError } from '../errors';
import { gramNorms } from '../factor/cholesky-qr';
import { isModerate, normalizers, rescueFactors } from '../factor/scaling';
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { precision } from '../kernels/dtype';
import {
  clone,
  columnNorms,
  identity,
  product,
  reals,
  scaleColumns,
  scaleRows,
} from '../kernels/operations';
import { adjoint, columnRange, realAt, rowRange, vectorView, type View } from '../kernels/view';
import { checkFinite } from '../matrix/checks';
import type { Context } from './context';

/** A way to take the step, or a part of one. */
export type Scheme = (step: Step) => void;

/** What one pass learns about W, in the inner product B. */
export interface Measure {
  /** WᴴBW. */
  readonly gram: View;
  /** ΩVᴴBW: the coefficients of W along V, whose signature is Ω. */
  readonly along: View;
  /** The rounding error in entry (i, j) of `gram` is of order u·sizes[i]·sizes[j]. */
  readonly sizes: Float64Array;
}

/** Where the operands of a step lie among all the columns of its context. */
interface Place {
  readonly basis: number;
  readonly block: number;
  /** What has been computed from columns of V, shared by the steps of one loop. */
  readonly computed?: Map<string, View>;
}

export class Step {
  readonly place: Place;
  /** What to call X, while nothing has checked that it is finite. */
  #unchecked: string | undefined;
  #W: View;
  #S: View | undefined;
  #R: View | undefined;
  #pending: { S?: View; R?: View } = {};
  #measured: (Omit<Measure, 'along'> & { along?: View }) | undefined;
  /** The powers of two by which the columns of an extreme X were multiplied; S and R lack them. */
  factors: Float64Array | undefined;
  /** Column j of the result stands for this column of X, if a method has pivoted. */
  permutation: Int32Array | undefined;
  /** The position that errors give for the first column of W. */
  blamed: number;

  /** W is kept in Q, which may be X. */
  constructor(
    readonly context: Context,
    readonly Q: View,
    X: View,
    readonly V: View,
    { place = { basis: 0, block: V.cols }, name }: { place?: Place; name?: string } = {},
  ) {
    this.place = place;
    this.blamed = place.block;
    this.#unchecked = name;
    this.#W = X;
  }

  get S(): View {
    return (this.#S ??= allocate(this.V.cols, this.Q.cols, this.Q.dtype));
  }

  get R(): View {
    return this.#R ?? identity(this.Q.cols, this.Q.cols, this.Q.dtype);
  }

  get unitRoundoff(): number {
    return precision(this.Q.dtype).unitRoundoff;
  }

  /** The signs vᴴBv of V, when they may be negative. */
  get basisSigns(): Float64Array | undefined {
    return this.context.signature?.subarray(this.place.basis, this.place.basis + this.V.cols);
  }

  /** Likewise for Q, to be written. */
  get signs(): Float64Array | undefined {
    return this.context.signature?.subarray(this.place.block, this.place.block + this.Q.cols);
  }

  /** W ← W − VP. */
  subtract(P: View): void {
    if (this.V.cols === 0) return;
    if (this.#pending.S ?? this.#pending.R) this.#pass();
    this.#pending.S = P;
    this.record(P);
  }

  /** W ← WN⁻¹, for an upper triangular N. */
  divide(N: View): void {
    if (this.#pending.R) this.#pass();
    this.#pending.R = N;
    this.record(undefined, N);
  }

  /** Notes that the old W is VP + (the new W)·N. */
  record(P: View | undefined, N?: View): void {
    this.#measured = undefined;
    if (P !== undefined && this.#R !== undefined) kernels().multiply(this.S, P, this.#R, 1, 1);
    else if (P !== undefined) kernels().add(this.S, P, 1, 1);
    if (N !== undefined) this.#R = this.#R === undefined ? clone(N) : product(N, this.#R);
  }

  /** W itself, finite and up to date, for a method to change as it will and then `record`. */
  block(): View {
    if (this.#unchecked !== undefined) this.#rescale(rescueFactors);
    if (this.#pending.S ?? this.#pending.R) this.#pass();
    if (this.#W !== this.Q) kernels().copy(this.Q, this.#W, 'all');
    return (this.#W = this.Q);
  }

  /** As `block` without its message, for a method that takes any scale, since W keeps that of X. */
  unscaledBlock(): View {
    this.#largestEntries();
    this.#unchecked = undefined;
    return this.block();
  }

  /** One pass over W alone. W may be rescaled, so use a measurement before taking the next. */
  measureBlock(): Omit<Measure, 'along'> {
    return (this.#measured ??= this.#measure(false));
  }

  /** One pass over W and V. */
  measure(): Measure {
    if (this.#measured?.along === undefined) this.#measured = this.#measure(true);
    return this.#measured as Measure;
  }

  /** For a single column: the length of what is left of it, in units that never change. */
  length(): number {
    const { gram } = this.measureBlock();
    return gramNorms(gram)[0] * realAt(this.R, 0);
  }

  /** Takes the step of W against `count` columns of V only, from column `first`. */
  against(first: number, count: number, scheme: Scheme): void {
    const W = this.block();
    const place = { basis: this.place.basis + first, block: this.place.block };
    const part = new Step(this.context, W, W, columnRange(this.V, first, count), { place });
    try {
      scheme(part);
    } finally {
      part.block();
      const P = allocate(this.V.cols, W.cols, W.dtype);
      kernels().copy(rowRange(P, first, count), part.S, 'all');
      this.record(P, part.R);
    }
  }

  /** The error for a method that cannot go on, at column j of W if one is to blame. */
  breakdown(j?: number): OrthantError {
    return this.context.breakdown(j === undefined ? j : this.blamed + j);
  }

  #pass(gram?: View, cross?: View): void {
    const { S, R } = this.#pending;
    const Q = (S ?? R) && this.Q;
    kernels().choleskyPass({ X: this.#W, V: (S ?? cross) && this.V, S, R, Q, gram, cross });
    this.#W = Q ?? this.#W;
    this.#pending = {};
  }

  #measure(withBasis: boolean, mayRescale = true): Omit<Measure, 'along'> & { along?: View } {
    const { V, Q, context } = this;
    const gram = allocate(Q.cols, Q.cols, Q.dtype);
    const along = withBasis ? allocate(V.cols, Q.cols, Q.dtype) : undefined;
    const sizes = context.innerProduct
      ? this.#measureWeighted(gram, along)
      : this.#measureStandard(gram, V.cols > 0 ? along : undefined);

    // An extreme B can take even moderate columns out of range.
    const choose = context.innerProduct ? normalizers : rescueFactors;
    if (!sizes.every((size) => isModerate(size, Q.dtype)) && mayRescale && this.#rescale(choose)) {
      return this.#measure(withBasis, false);
    }
    this.#unchecked = undefined;
    if (!sizes.every(Number.isFinite)) throw context.overflow();
    return { gram, along, sizes };
  }

  #measureStandard(gram: View, along: View | undefined): Float64Array {
    this.#pass(gram, along);
    this.context.partition.sum(gram, ...(along ? [along] : []));
    return gramNorms(gram);
  }

  #measureWeighted(gram: View, along: View | undefined): Float64Array {
    const W = this.block();
    const image = this.context.image(W);
    kernels().multiply(gram, adjoint(W), image, 1, 0);
    if (along !== undefined) kernels().multiply(along, adjoint(this.V), image, 1, 0);
    if (along !== undefined && this.basisSigns) scaleRows(along, along, this.basisSigns);

    kernels().scale(image, image, W, 'multiply');
    const squares = columnNorms(image, 'one');
    this.context.partition.sum(gram, vectorView(squares), ...(along ? [along] : []));
    const sizes = squares.map(Math.sqrt);
    const isNegative = (size: number, j: number) =>
      realAt(gram, j, j) < -Math.sqrt(this.unitRoundoff) * size * size;
    if (this.signs === undefined && sizes.some(isNegative)) throw this.context.indefinite();
    return sizes;
  }

  /** In this member's rows of each column. An X that is not finite is refused by its cell. */
  #largestEntries(): Float64Array {
    const { context } = this;
    const name = this.#unchecked;
    if (name === undefined) return columnNorms(this.#W, 'max');
    const check = () => checkFinite({ view: this.#W, name, isVector: false });
    return context.partition.attempt(() => context.checking(check)) ?? reals(this.Q.cols);
  }

  /** Brings the columns of W near 1, if `choose` gives factors for them. Returns whether it did. */
  #rescale(choose: typeof rescueFactors): boolean {
    const name = this.#unchecked;
    const { dtype, cols } = this.Q;
    const largest = this.context.partition.combineNorms(this.#largestEntries(), 'max');
    if (!largest.every(Number.isFinite)) throw this.breakdown();
    this.#unchecked = undefined;

    const factors = choose(largest, dtype);
    if (factors === undefined) return false;
    scaleColumns(this.Q, this.#W, factors);
    this.#W = this.Q;
    if (name) {
      this.factors = factors;
    } else {
      const N = identity(cols, cols, dtype);
      scaleColumns(N, N, factors, 'divide');
      this.record(undefined, N);
    }
    return true;
  }
}

/** A whole step in place on a finite W, for methods that take steps of their own on the side. */
export function take(scheme: Scheme, context: Context, W: View, V: View): { S: View; R: View } {
  const step = new Step(context, W, W, V);
  scheme(step);
  step.block();
  return step;
}
