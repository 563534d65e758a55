import { performance } from 'node:perf_hooks';
import { setImmediate } from 'node:timers/promises';
import { SLAB_BYTES } from '../kernels/allocate';
import type { View } from '../kernels/view';
import type { NumericArray } from '../matrix/types';
import { copyArray, copyList, copyView, entriesOf, type Steps } from './copying';

const MILLISECONDS_PER_TURN = 2;

/** Where a copy is, once it has been made. */
export interface Slot<Content> {
  content?: Content;
}

function completed<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const next = steps.next();
    if (next.done) return next.value;
  }
}

/** Gives memory back now, where the collector would take its time. Moved buffers are passed over. */
export function release(buffers: Iterable<ArrayBuffer>): void {
  const transfer = [...buffers].filter((buffer) => buffer.byteLength > 0);
  if (transfer.length > 0) structuredClone(undefined, { transfer });
}

/** The arrays of one message. Each holds only what is meant to be sent, and belongs to nobody else. */
export class Parcel {
  /** The transfer list. */
  readonly moved = new Set<ArrayBuffer>();
  readonly #ownsData: boolean;
  readonly #views = new Map<View, Slot<View>>();
  readonly #postponed: Steps<void>[] = [];
  #allowance: number;

  /**
   * With `ownsData`, large arrays are moved and not copied. Copies past `allowance` entries in all
   * are left to `finish`.
   */
  constructor({ ownsData = false, allowance = Infinity } = {}) {
    this.#ownsData = ownsData;
    this.#allowance = allowance;
  }

  addView(A: View, name: string, isOwned = this.#ownsData): Slot<View> {
    const slot = this.#views.get(A) ?? this.#add(A.rows * A.cols, this.#take(A, name, isOwned));
    this.#views.set(A, slot);
    return slot;
  }

  addArray(array: NumericArray, name: string): Slot<NumericArray> {
    return this.#add(array.length, this.#takeArray(array, array.length, name));
  }

  addList(list: readonly unknown[], name: string): Slot<View> {
    return this.#add(entriesOf(list), this.#takeList(list, list.length, name));
  }

  /** Makes the copies that were put off, and leaves the event loop free between short turns. */
  async finish(throwIfStopped: () => void): Promise<void> {
    let deadline = 0;
    for (const steps of this.#postponed) {
      do {
        if (performance.now() < deadline) continue;
        await setImmediate();
        throwIfStopped();
        deadline = performance.now() + MILLISECONDS_PER_TURN;
      } while (!steps.next().done);
    }
  }

  #add<Content>(entries: number, copying: Steps<Content>): Slot<Content> {
    const slot: Slot<Content> = {};
    const steps = (function* () {
      slot.content = yield* copying;
    })();
    if (entries > this.#allowance) {
      this.#postponed.push(steps);
    } else {
      this.#allowance -= entries;
      completed(steps);
    }
    return slot;
  }

  /** Never a slab, which holds other matrices too. Arrays that small are as quickly cloned. */
  #move({ buffer }: NumericArray): boolean {
    if (buffer.byteLength <= SLAB_BYTES) return false;
    this.moved.add(buffer as ArrayBuffer);
    return true;
  }

  *#take(A: View, name: string, isOwned: boolean): Steps<View> {
    if (isOwned && this.#move(A.data)) return A;
    const copy = yield* copyView(A, name);
    this.#move(copy.data);
    return copy;
  }

  *#takeArray(array: NumericArray, length: number, name: string): Steps<NumericArray> {
    if (this.#ownsData && this.#move(array)) return array;
    const copy = yield* copyArray(array, length, name);
    this.#move(copy);
    return copy;
  }

  *#takeList(list: readonly unknown[], length: number, name: string): Steps<View> {
    return yield* this.#take(yield* copyList(list, length, name), name, true);
  }
}
