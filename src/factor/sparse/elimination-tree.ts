/**
 * The column elimination tree, and the length of each row of R, from the pattern of A in nearly
 * linear time (Gilbert, Li, Ng and Peyton 2001). Trees can be n deep, so nothing here recurses.
 *
 * Both rest on one fact: R has the same pattern if each row of A, a clique in AᴴA, is replaced by
 * the edges from its leading column to its others.
 */
import { groupBy } from '../../kernels/csr';
import { inversePermutation } from '../../kernels/operations';
import { mapped, type Pattern } from './pattern';

export const NO_PARENT = -1;

/** Columns are numbered by their place in `order`, which lists each subtree before its root. */
export interface EliminationTree {
  readonly order: Int32Array;
  /** The first column after the diagonal in each row of R. */
  readonly parents: Int32Array;
  /** The entries in each row of R. */
  readonly lengths: Int32Array;
}

/** The least of `places` over the columns of each row; −1 for an empty row. */
export function leadingColumns(
  { rows, pointers, indices }: Pattern,
  places: Int32Array,
): Int32Array {
  const leads = new Int32Array(rows);
  for (let i = 0; i < rows; i++) {
    let lead = -1;
    for (let k = pointers[i]; k < pointers[i + 1]; k++) {
      if (lead < 0 || places[indices[k]] < lead) lead = places[indices[k]];
    }
    leads[i] = lead;
  }
  return leads;
}

/** Liu's algorithm: column j becomes the parent of the root above each earlier column that it meets. */
function findParents(pattern: Pattern, order: Int32Array): Int32Array {
  const { columnPointers, columnRows } = pattern;
  const parents = new Int32Array(order.length).fill(NO_PARENT);
  const ancestors = parents.slice();
  const latest = new Int32Array(pattern.rows).fill(NO_PARENT);
  for (let j = 0; j < order.length; j++) {
    for (let k = columnPointers[order[j]], end = columnPointers[order[j] + 1]; k < end; k++) {
      for (let node = latest[columnRows[k]]; node !== NO_PARENT && node !== j;) {
        const above = ancestors[node];
        ancestors[node] = j;
        if (above === NO_PARENT) parents[node] = j;
        node = above;
      }
      latest[columnRows[k]] = j;
    }
  }
  return parents;
}

/** The place of each node in a postorder that keeps siblings in order. Parents follow children. */
function postorderPlaces(parents: Int32Array): Int32Array {
  const sizes = new Int32Array(parents.length);
  for (let node = 0; node < parents.length; node++) {
    sizes[node]++;
    if (parents[node] !== NO_PARENT) sizes[parents[node]] += sizes[node];
  }
  // From the last node down, each takes the end of the room that its parent has left.
  const places = new Int32Array(parents.length);
  const ends = new Int32Array(parents.length);
  for (let node = parents.length - 1, rootsEnd = parents.length; node >= 0; node--) {
    const parent = parents[node];
    const end = parent === NO_PARENT ? rootsEnd : ends[parent];
    places[node] = ends[node] = end - 1;
    if (parent === NO_PARENT) rootsEnd -= sizes[node];
    else ends[parent] -= sizes[node];
  }
  return places;
}

/**
 * The rows of R with an entry in column j are the paths up to j from the leading columns of the rows
 * of A that hold j. Each path adds 1 at its start, and −1 where it meets the one before; the union
 * adds −1 above j. A row's length is then the sum over its subtree.
 */
function rowLengths(pattern: Pattern, places: Int32Array, parents: Int32Array): Int32Array {
  const { cols, pointers, indices } = pattern;
  const led = groupBy(leadingColumns(pattern, places), cols);
  const lengths = new Int32Array(cols);
  const lastStarts = new Int32Array(cols).fill(-1);
  /** Leads from a finished node toward its lowest ancestor that is not finished. */
  const links = new Int32Array(cols).fill(NO_PARENT);

  function addPath(start: number, j: number): void {
    let meeting = lastStarts[j];
    lastStarts[j] = start;
    lengths[start]++;
    if (meeting < 0) return;
    while (links[meeting] !== NO_PARENT) {
      const above = links[meeting];
      if (links[above] !== NO_PARENT) links[meeting] = links[above];
      meeting = links[meeting];
    }
    lengths[meeting]--;
  }

  for (let node = 0; node < cols; node++) {
    addPath(node, node);
    for (let r = led.pointers[node]; r < led.pointers[node + 1]; r++) {
      const i = led.items[r];
      for (let k = pointers[i]; k < pointers[i + 1]; k++) addPath(node, places[indices[k]]);
    }
    links[node] = parents[node];
  }
  for (let node = 0; node < cols; node++) {
    if (parents[node] !== NO_PARENT) lengths[parents[node]] += lengths[node] - 1;
  }
  return lengths;
}

/** The tree for the columns in the given order, or in one that differs only by a postorder. */
export function eliminationTree(pattern: Pattern, given: Int32Array): EliminationTree {
  const unordered = findParents(pattern, given);
  const moves = postorderPlaces(unordered);
  const parents = new Int32Array(given.length);
  for (let node = 0; node < given.length; node++) {
    parents[moves[node]] = unordered[node] === NO_PARENT ? NO_PARENT : moves[unordered[node]];
  }
  const order = mapped(inversePermutation(moves), given);
  return { order, parents, lengths: rowLengths(pattern, inversePermutation(order), parents) };
}
