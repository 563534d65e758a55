/**
 * How the rows of long vectors are divided among the members of a group: consecutively, by rank.
 *
 * Whatever reaches along the rows goes through here, so each method is written once, and one process
 * is the partition with one share and no messages. Small matrices are held whole by every member.
 * Branch only on those and on `total`, never on `rows`: the members must send the same messages.
 */
import { allocate, checkSize } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { type DType, partsOf } from '../../kernels/dtype';
import type { NormKind } from '../../kernels/kernels';
import { columnNorms } from '../../kernels/operations';
import { Random } from '../../kernels/random';
import { rowRange, vectorView, type View, view } from '../../kernels/view';
import type { Channel } from './channel';

/** Rows get their random numbers from one stream for each so many. */
const ROWS_PER_STREAM = 4096;

/** Norms beyond 2^±400 are squared in units of 2^±600, where a square is in range (Blue 1978). */
const BINS = { limit: 2 ** 400, unit: 2 ** 600 };

/** The rows that share one stream of random numbers. */
export interface RandomRows {
  readonly random: Random;
  /** How many they are. This member has `count` of them, from the `skipped`, as its row `first` on. */
  readonly rows: number;
  readonly skipped: number;
  readonly count: number;
  readonly first: number;
}

/** A matrix shaped like A within a message, from an even index. Messages are in double precision. */
function within(message: Float64Array, start: number, { rows, cols, dtype }: View): View {
  const wide = dtype === 'float32' ? 'float64' : dtype;
  return view(message, wide, start / partsOf(dtype), rows, cols, 1, rows);
}

const sumOf = (shares: readonly number[]) => shares.reduce((sum, share) => sum + share, 0);

export class Partition {
  readonly rank: number;
  /** This member holds `rows` of the `total`, from row `first`. */
  readonly rows: number;
  readonly first: number;
  readonly total: number;

  constructor(
    readonly shares: readonly number[],
    readonly channel?: Channel,
  ) {
    this.rank = channel?.rank ?? 0;
    this.rows = shares[this.rank];
    this.first = sumOf(shares.slice(0, this.rank));
    this.total = sumOf(shares);
  }

  static alone(rows: number): Partition {
    return new Partition([rows]);
  }

  /** The same members, each with the share that `resize` makes of its own and its first row. */
  resized(resize: (share: number, first: number) => number): Partition {
    let next = 0;
    const shares = this.shares.map((share) => resize(share, (next += share) - share));
    return new Partition(shares, this.channel);
  }

  /** Refuses so many columns on every member, if they are too many for any. */
  checkSize(cols: number, dtype: DType, name?: string): void {
    const largest = this.shares.reduce((a, b) => Math.max(a, b));
    checkSize(largest, cols, dtype, name);
  }

  /** Zeros for this member's rows. */
  allocate(cols: number, dtype: DType): View {
    this.checkSize(cols, dtype);
    return allocate(this.rows, cols, dtype);
  }

  /** Runs what may throw on one member alone. In a group, it is the next message that throws. */
  attempt<T>(action: () => T): T | undefined {
    return this.channel ? this.channel.attempt(action) : action();
  }

  /** As `attempt`, with a message of its own. */
  together<T>(action: () => T): T {
    const result = this.attempt(action);
    this.sum();
    return result as T;
  }

  /** Overwrites each small matrix by its sum over the members. One message. */
  sum(...parts: View[]): void {
    if (this.channel === undefined) return;
    let length = 0;
    const starts = parts.map(({ rows, cols, dtype }) => {
      const start = length + (length % partsOf(dtype));
      length = start + rows * cols * partsOf(dtype);
      return start;
    });
    const message = new Float64Array(length);
    parts.forEach((A, k) => kernels().copy(within(message, starts[k], A), A, 'all'));
    this.channel.sum(message);
    parts.forEach((A, k) => kernels().copy(A, within(message, starts[k], A), 'all'));
  }

  /** Overwrites `values` by their sums, no later than the next message does its own. */
  sumLater(values: Float64Array, onArrival?: () => void): void {
    if (this.channel) this.channel.sumLater(values, onArrival);
    else onArrival?.();
  }

  /** Every member's small A, where that of member i has `heights[i]` rows. One message. */
  gather(A: View, heights: readonly number[] = this.shares.map(() => A.rows)): View[] {
    if (this.channel === undefined) return [A];
    const tallest = heights.reduce((a, b) => Math.max(a, b));
    const padded = { ...A, rows: tallest };
    const message = new Float64Array(tallest * A.cols * partsOf(A.dtype));
    kernels().copy(rowRange(within(message, 0, padded), 0, A.rows), A, 'all');
    return this.channel.gather(message).map((received, i) => {
      const part = allocate(heights[i], A.cols, A.dtype);
      kernels().copy(part, rowRange(within(received, 0, padded), 0, heights[i]), 'all');
      return part;
    });
  }

  /** The norms of whole columns. One message. */
  norms(A: View, kind: NormKind = 'two'): Float64Array {
    return this.combineNorms(columnNorms(A, kind), kind);
  }

  /** The norms of whole columns, from those of this member's rows. One message. */
  combineNorms(own: Float64Array, kind: NormKind = 'two'): Float64Array {
    if (this.channel === undefined) return own;
    if (kind === 'max') {
      const all = this.channel.gather(own);
      return own.map((_, j) => all.reduce((largest, part) => Math.max(largest, part[j]), 0));
    }
    if (kind === 'one') {
      const sums = own.slice();
      this.sum(vectorView(sums));
      return sums;
    }
    const units = [1 / BINS.unit, 1, BINS.unit];
    const squares = new Float64Array(units.length * own.length);
    own.forEach((norm, j) => {
      const bin = norm > BINS.limit ? 2 : norm < 1 / BINS.limit ? 0 : 1;
      squares[units.length * j + bin] = (norm / units[bin]) ** 2;
    });
    this.channel.sum(squares);
    return own.map((_, j) =>
      Math.hypot(...units.map((unit, bin) => unit * Math.sqrt(squares[units.length * j + bin]))),
    );
  }

  /** The streams of this member's rows. What a row draws does not depend on who holds it. */
  *randomRows(seed: number): Generator<RandomRows> {
    for (let first = 0; first < this.rows;) {
      const stream = Math.floor((this.first + first) / ROWS_PER_STREAM);
      const skipped = (this.first + first) % ROWS_PER_STREAM;
      const rows = Math.min(ROWS_PER_STREAM, this.total - stream * ROWS_PER_STREAM);
      const count = Math.min(rows - skipped, this.rows - first);
      yield { random: Random.stream(seed, stream), rows, skipped, count, first };
      first += count;
    }
  }

  /** This member's rows of a matrix of standard normal entries. */
  gaussian(seed: number, cols: number, dtype: DType): View {
    const G = this.allocate(cols, dtype);
    for (const { random, rows, skipped, count, first } of this.randomRows(seed)) {
      const drawn = random.gaussian(rows, cols, dtype);
      kernels().copy(rowRange(G, first, count), rowRange(drawn, skipped, count), 'all');
    }
    return G;
  }
}
