/**
 * A column order that keeps R sparse, by approximate minimum degree (Amestoy, Davis and Duff 1996).
 *
 * The graph of AᴴA is never formed. It is a union of cliques, called elements: at first the rows of
 * A (Davis, Gilbert, Larimore and Ng 2004). Eliminating a column joins its elements into one. Columns
 * that come to have the same elements are merged, and the survivor carries their number as a weight.
 *
 * The next pivot is the one that adds the least fill for its weight, as estimated from its degree
 * (Rothberg and Eisenstat 1998). On grids that gives about a tenth less than the degree itself.
 */
import { groupBy } from '../../kernels/csr';
import type { Pattern } from './pattern';

const NONE = -1;

/** Columns by an integer key. Of those with the least key, the last to come leaves first. */
class BucketQueue {
  readonly #heads: Int32Array;
  readonly #next: Int32Array;
  /** For the head of a bucket, the complement of its key. */
  readonly #previous: Int32Array;
  #least = 0;

  constructor(items: number, largestKey: number) {
    this.#heads = new Int32Array(largestKey + 1).fill(NONE);
    this.#next = new Int32Array(items);
    this.#previous = new Int32Array(items);
  }

  add(item: number, key: number): void {
    const head = this.#heads[key];
    this.#next[item] = head;
    this.#previous[item] = ~key;
    if (head !== NONE) this.#previous[head] = item;
    this.#heads[key] = item;
    if (key < this.#least) this.#least = key;
  }

  remove(item: number): void {
    const previous = this.#previous[item];
    const next = this.#next[item];
    if (previous < 0) this.#heads[~previous] = next;
    else this.#next[previous] = next;
    if (next !== NONE) this.#previous[next] = previous;
  }

  /** The queue must not be empty. */
  first(): number {
    while (this.#heads[this.#least] === NONE) this.#least++;
    return this.#heads[this.#least];
  }
}

/** Keys are this many times finer than degrees. Coarser ones tie, and then the fill on grids varies. */
const KEYS_PER_DEGREE = 8;

/** Counting the distinct neighbours in a row costs its length squared, so longer rows only add up. */
const LONGEST_COUNTED_ROW = 64;

/**
 * A step that meets this share of the remaining columns is nearly the last that can save fill. On a
 * mesh such steps are few and short, but on a random pattern they take quadratic time. So once they
 * have scanned as many columns as A has entries, the rest go in the order that they have.
 */
const DENSE_SHARE = 1 / 8;

/** Some milliseconds more, in which a small matrix is ordered to the end. */
const FREE_SCANS = 2 ** 18;

class QuotientGraph {
  /** The weight of the columns still to be eliminated. */
  remaining = 0;
  /** For a column that has gone, the one that it was merged into or eliminated with. */
  readonly leaders: Int32Array;

  #denseScansLeft: number;

  // Columns. One that has gone has weight 0.
  readonly #weights: Int32Array;
  readonly #degrees: Int32Array;
  readonly #elementStarts: Int32Array;
  readonly #elementCounts: Int32Array;
  readonly #elements: Int32Array;
  readonly #queue: BucketQueue;

  // Elements. One that has been absorbed has size 0; the size is the weight of its members.
  readonly #sizes: Int32Array;
  readonly #memberStarts: Int32Array;
  readonly #memberCounts: Int32Array;
  #members: Int32Array;
  #membersUsed = 0;

  // What one step notes. A mark is current if it equals `#step`, so none is ever cleared.
  #step = 0;
  readonly #columnMarks: Int32Array;
  readonly #elementMarks: Int32Array;
  /** The weight of an element's members outside the new element. */
  readonly #outside: Int32Array;
  readonly #hashes: Int32Array;
  readonly #hashHeads: Int32Array;
  readonly #hashNext: Int32Array;

  constructor(pattern: Pattern, isLeftOut: Uint8Array) {
    const { rows, cols, pointers, indices, columnPointers, columnRows } = pattern;
    const perColumn = () => new Int32Array(cols);
    const perRow = () => new Int32Array(rows);
    this.leaders = perColumn().fill(NONE);
    this.#denseScansLeft = indices.length + FREE_SCANS;
    this.#weights = perColumn();
    this.#degrees = perColumn();
    this.#elementStarts = columnPointers;
    this.#elementCounts = perColumn();
    this.#elements = columnRows.slice();
    this.#queue = new BucketQueue(cols, KEYS_PER_DEGREE * cols);
    this.#sizes = perRow();
    this.#memberStarts = pointers.slice();
    this.#memberCounts = perRow();
    // The live members never outnumber the entries of A, so this much room is seldom compacted.
    this.#members = new Int32Array(2 * indices.length + cols);
    this.#members.set(indices);
    this.#membersUsed = indices.length;
    this.#columnMarks = perColumn();
    this.#elementMarks = perRow();
    this.#outside = perRow();
    this.#hashes = perColumn();
    this.#hashHeads = perColumn().fill(NONE);
    this.#hashNext = perColumn();

    for (let j = 0; j < cols; j++) this.remaining += this.#weights[j] = 1 - isLeftOut[j];
    for (let i = 0; i < rows; i++) {
      this.#memberCounts[i] = pointers[i + 1] - pointers[i];
      for (let k = pointers[i]; k < pointers[i + 1]; k++)
        this.#sizes[i] += this.#weights[indices[k]];
    }
    for (let j = 0; j < cols; j++) {
      if (isLeftOut[j]) continue;
      this.#elementCounts[j] = columnPointers[j + 1] - columnPointers[j];
      this.#enqueue(j, this.#firstDegree(j), 0);
    }
  }

  /** Rows often repeat one another's columns, and a sum of their lengths would then mislead. */
  #firstDegree(j: number): number {
    const [members, marks, starts] = [this.#members, this.#columnMarks, this.#memberStarts];
    const step = (marks[j] = ++this.#step);
    let degree = 0;
    for (let k = this.#elementStarts[j]; k < this.#elementStarts[j + 1]; k++) {
      const row = this.#elements[k];
      if (this.#memberCounts[row] > LONGEST_COUNTED_ROW) {
        degree += this.#sizes[row] - 1;
        continue;
      }
      for (let l = starts[row]; l < starts[row + 1]; l++) {
        if (marks[members[l]] !== step) degree += this.#weights[members[l]];
        marks[members[l]] = step;
      }
    }
    return degree;
  }

  /** Eliminates the best column, and returns it. */
  eliminate(): number {
    const pivot = this.#queue.first();
    this.#queue.remove(pivot);
    this.#step++;
    this.remaining -= this.#weights[pivot];
    this.#weights[pivot] = 0;
    if (this.#elementCounts[pivot] === 0 || this.#denseScansLeft < 0) return pivot;

    const element = this.#join(pivot);
    const first = this.#memberStarts[element];
    const end = first + this.#memberCounts[element];
    if (end - first > DENSE_SHARE * this.remaining) this.#denseScansLeft -= end - first;
    this.#measureOutside(first, end);
    this.#updateColumns(first, end, element, pivot);
    this.#mergeEqualColumns(first, end);
    this.#finish(first, end, element);
    return pivot;
  }

  /** `joined` of the `degree` neighbours form a clique already, and need no fill among them. */
  #enqueue(j: number, degreeBound: number, joined: number): void {
    const weight = this.#weights[j];
    const degree = (this.#degrees[j] = Math.min(degreeBound, this.remaining - weight));
    // Dividing by the weight itself favours large merged columns too much on irregular networks.
    const fill = (degree * (degree - 1) - joined * (joined - 1)) / Math.sqrt(weight);
    // The root has the range of a degree, and so needs few buckets.
    this.#queue.add(j, Math.floor(KEYS_PER_DEGREE * Math.sqrt(fill)));
  }

  /** Absorbs the elements of the pivot into a new one, which takes the number of the first. */
  #join(pivot: number): number {
    if (this.#membersUsed + this.remaining > this.#members.length) this.#compact();
    const [members, weights, marks] = [this.#members, this.#weights, this.#columnMarks];
    const step = this.#step;
    const start = this.#elementStarts[pivot];
    let used = this.#membersUsed;
    for (let k = start, end = start + this.#elementCounts[pivot]; k < end; k++) {
      const element = this.#elements[k];
      if (this.#sizes[element] === 0) continue;
      this.#sizes[element] = 0;
      const first = this.#memberStarts[element];
      for (let l = first, last = first + this.#memberCounts[element]; l < last; l++) {
        const j = members[l];
        if (weights[j] === 0 || marks[j] === step) continue;
        marks[j] = step;
        members[used++] = j;
        this.#queue.remove(j);
      }
    }
    const joined = this.#elements[start];
    this.#memberStarts[joined] = this.#membersUsed;
    this.#memberCounts[joined] = used - this.#membersUsed;
    this.#membersUsed = used;
    return joined;
  }

  #compact(): void {
    const members = new Int32Array(this.#members.length);
    let used = 0;
    for (let element = 0; element < this.#sizes.length; element++) {
      if (this.#sizes[element] === 0) continue;
      const first = this.#memberStarts[element];
      this.#memberStarts[element] = used;
      for (let l = first; l < first + this.#memberCounts[element]; l++) {
        members[used++] = this.#members[l];
      }
    }
    this.#members = members;
    this.#membersUsed = used;
  }

  /** For each element that meets the new one, its size less the members that they share. */
  #measureOutside(first: number, end: number): void {
    const [elements, outside, marks] = [this.#elements, this.#outside, this.#elementMarks];
    const step = this.#step;
    for (let l = first; l < end; l++) {
      const j = this.#members[l];
      const weight = this.#weights[j];
      const start = this.#elementStarts[j];
      for (let k = start, last = start + this.#elementCounts[j]; k < last; k++) {
        const element = elements[k];
        outside[element] =
          (marks[element] === step ? outside[element] : this.#sizes[element]) - weight;
        marks[element] = step;
      }
    }
  }

  /**
   * Gives each member the new element in place of those that it covers, and bounds its degree outside
   * it. A member with no other element is eliminated with the pivot, at no cost in fill.
   */
  #updateColumns(first: number, end: number, joined: number, pivot: number): void {
    const [elements, outside] = [this.#elements, this.#outside];
    for (let l = first; l < end; l++) {
      const j = this.#members[l];
      const start = this.#elementStarts[j];
      let kept = start;
      let degree = 0;
      let hash = 0;
      for (let k = start, last = start + this.#elementCounts[j]; k < last; k++) {
        const element = elements[k];
        if (outside[element] > 0) {
          elements[kept++] = element;
          degree += outside[element];
          hash = (hash + element) | 0;
        } else {
          this.#sizes[element] = 0;
        }
      }
      if (kept === start) {
        this.remaining -= this.#weights[j];
        this.#weights[j] = 0;
        this.leaders[j] = pivot;
        continue;
      }
      elements[kept++] = joined;
      this.#elementCounts[j] = kept - start;
      if (degree < this.#degrees[j]) this.#degrees[j] = degree;
      // As many buckets as members, so that they stay in cache.
      const bucket = (this.#hashes[j] = hash & 0x7fffffff) % (end - first);
      this.#hashNext[j] = this.#hashHeads[bucket];
      this.#hashHeads[bucket] = j;
    }
  }

  #mergeEqualColumns(first: number, end: number): void {
    const [weights, hashes, next] = [this.#weights, this.#hashes, this.#hashNext];
    for (let bucket = 0; bucket < end - first; bucket++) {
      for (let j = this.#hashHeads[bucket]; j !== NONE; j = next[j]) {
        for (let other = next[j]; other !== NONE && weights[j] > 0; other = next[other]) {
          if (hashes[other] !== hashes[j] || weights[other] === 0) continue;
          if (!this.#haveEqualElements(j, other)) continue;
          weights[j] += weights[other];
          weights[other] = 0;
          this.leaders[other] = j;
        }
      }
      this.#hashHeads[bucket] = NONE;
    }
  }

  /** Every list has its elements in the order that they were made, so equal sets are equal lists. */
  #haveEqualElements(j: number, other: number): boolean {
    const count = this.#elementCounts[j];
    if (this.#elementCounts[other] !== count) return false;
    const [mine, theirs] = [this.#elementStarts[j], this.#elementStarts[other]];
    for (let k = 0; k < count; k++) {
      if (this.#elements[mine + k] !== this.#elements[theirs + k]) return false;
    }
    return true;
  }

  /** Drops the members that have gone, and queues the others with their new degrees. */
  #finish(first: number, end: number, joined: number): void {
    const [members, weights] = [this.#members, this.#weights];
    let size = 0;
    let used = first;
    for (let l = first; l < end; l++) {
      if (weights[members[l]] === 0) continue;
      size += weights[members[l]];
      members[used++] = members[l];
    }
    this.#sizes[joined] = size;
    this.#memberCounts[joined] = used - first;
    this.#membersUsed = used;
    for (let l = first; l < used; l++) {
      const j = members[l];
      this.#enqueue(j, this.#degrees[j] + size - weights[j], size - weights[j]);
    }
  }
}

/** The order in which to eliminate the columns. Those that are left out are not listed. */
export function minimumDegree(pattern: Pattern, isLeftOut: Uint8Array): Int32Array {
  const graph = new QuotientGraph(pattern, isLeftOut);
  const steps = new Int32Array(pattern.cols).fill(NONE);
  let count = 0;
  while (graph.remaining > 0) steps[graph.eliminate()] = count++;

  // A column that was never a pivot is eliminated in the step of its leader.
  const { leaders } = graph;
  for (let j = 0; j < pattern.cols; j++) {
    let known = j;
    while (steps[known] === NONE && leaders[known] !== NONE) known = leaders[known];
    for (let k = j; k !== known; k = leaders[k]) steps[k] = steps[known];
  }
  return groupBy(steps, count).items;
}
