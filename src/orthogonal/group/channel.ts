/**
 * The messages of one member of a `Group`.
 *
 * A member that fails cannot simply throw, since the others would wait for it. So it keeps its error,
 * goes on to the next message, and says there that it has failed. Every member then throws.
 */
import { describe, type ErrorCode, OrthantError } from '../../errors';
import type { Group } from '../types';

/** Of an error's message, the other members get this many characters. */
const LONGEST_MESSAGE = 1000;

/** Numbers that are summed in the next message, whatever that is for. */
interface Enclosure {
  readonly values: Float64Array;
  readonly onArrival?: () => void;
}

/** What a message must be like, whatever each member has to send. */
export interface MessageForm {
  readonly kind: 'sum' | 'gather';
  readonly length: number;
}

const sumAt = (parts: Float64Array[], k: number) => parts.reduce((sum, part) => sum + part[k], 0);

function codeAndMessage(error: unknown): [ErrorCode, string] {
  const code = error instanceof OrthantError ? error.code : 'ERR_WORKER_FAILED';
  const message = error instanceof Error ? error.message : `${describe(error)} was thrown`;
  return [code, message.slice(0, LONGEST_MESSAGE)];
}

export class Channel {
  readonly rank: number;
  readonly size: number;
  readonly #group: Group;
  #failure: { readonly error: unknown } | undefined;
  #enclosures: Enclosure[] = [];
  #fixed: MessageForm | undefined;

  constructor(group: Group) {
    this.rank = group.rank;
    this.size = group.size;
    this.#group = group;
  }

  /** Runs an action that sends nothing. If it throws, so does the next message, on every member. */
  attempt<T>(action: () => T): T | undefined {
    try {
      return action();
    } catch (error) {
      this.#failure ??= { error };
      return undefined;
    }
  }

  /** As `sum`, at no cost: `values` hold the sums once the next message has arrived. */
  sumLater(values: Float64Array, onArrival?: () => void): void {
    this.#enclosures.push({ values, onArrival });
  }

  /**
   * For members that may not agree on what comes next. The next message has this form, padded if need
   * be, and what does not fit follows in a second.
   */
  fixNext(form: MessageForm): void {
    this.#fixed = form;
  }

  /** Sends the message whose form is fixed, unless that has gone. */
  sendIfFixed(): void {
    if (this.#fixed !== undefined) this.sum(new Float64Array(0));
  }

  /** Overwrites `values` by their sums over the members. */
  sum(values: Float64Array): void {
    if (this.#fixed?.kind === 'gather') {
      const parts = this.gather(values);
      return values.set(values.map((_, k) => sumAt(parts, k)));
    }
    const { message, start, count } = this.#compose(values);
    this.#group.sum(message);
    this.#readHeader(message);
    values.set(message.subarray(start, start + count));
    if (count < values.length) this.sum(values.subarray(count));
  }

  /** The `values` of each member, which are equally many. */
  gather(values: Float64Array): Float64Array[] {
    if (this.#fixed?.kind === 'sum') {
      const all = new Float64Array(this.size * values.length);
      all.set(values, this.rank * values.length);
      this.sum(all);
      return this.#byMember(all);
    }
    const { message, start, count } = this.#compose(values);
    const parts = this.#byMember(this.#gathered(message));
    this.#readHeader(new Float64Array(start).map((_, k) => sumAt(parts, k)));
    if (count < values.length) return this.gather(values);
    return parts.map((part) => part.subarray(start, start + count));
  }

  #byMember(all: Float64Array): Float64Array[] {
    const length = all.length / this.size;
    return Array.from({ length: this.size }, (_, i) => all.subarray(i * length, (i + 1) * length));
  }

  #gathered(values: Float64Array): Float64Array {
    const all = this.#group.gather(values);
    const length = this.size * values.length;
    if (all?.length === length) return all;
    throw new OrthantError(
      'ERR_INVALID_ARGUMENT',
      `group.gather must return a Float64Array of ${length} numbers, ${values.length} from each member`,
    );
  }

  /** A header, and from `start` on, `count` of the values. The header is 1 on failure, and the enclosures. */
  #compose(values: Float64Array): { message: Float64Array; start: number; count: number } {
    const room = this.#fixed?.length ?? values.length;
    this.#fixed = undefined;
    const header = [this.#failure ? 1 : 0];
    for (const enclosure of this.#enclosures) for (const x of enclosure.values) header.push(x);
    const [start, count] = [header.length, Math.min(room, values.length)];
    const message = new Float64Array(start + room);
    message.set(header);
    message.set(values.subarray(0, count), start);
    return { message, start, count };
  }

  #readHeader(sums: Float64Array): void {
    const enclosures = this.#enclosures.splice(0);
    if (sums[0] !== 0) this.#throwFirstFailure();
    let next = 1;
    for (const { values, onArrival } of enclosures) {
      values.set(sums.subarray(next, (next += values.length)));
      onArrival?.();
    }
  }

  /** All throw the same error, so that all catch it alike: not a breakdown, if that would hide another. */
  #throwFirstFailure(): never {
    const failure = this.#failure;
    this.#failure = undefined;
    const own = failure && codeAndMessage(failure.error);
    const text = own ? JSON.stringify(own) : '';
    const weight = own === undefined ? 0 : own[0] === 'ERR_BREAKDOWN' ? 1 : 2;
    const all = this.#byMember(this.#gathered(Float64Array.of(weight, text.length)));
    const first = all.reduce((best, [other], i) => (other > all[best][0] ? i : best), 0);
    const isFirst = first === this.rank;
    const letters = new Float64Array(all[first][1]).map((_, k) =>
      isFirst ? text.charCodeAt(k) : 0,
    );
    this.#group.sum(letters);
    if (isFirst) throw failure?.error;
    const [code, message] = JSON.parse(String.fromCharCode(...letters)) as [ErrorCode, string];
    throw new OrthantError(code, `on member ${first} of the group, ${message}`);
  }
}
