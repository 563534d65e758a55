/**
 * A member's rows of a square sparse matrix, as the block on the diagonal and the rest. The rest reads
 * the halo: the entries of x that other members hold, and that these rows have columns for.
 */
import { allocate, allocateAlone } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { sparseConverted } from '../kernels/csr-transforms';
import { type DType, partsOf } from '../kernels/dtype';
import type { Csr } from '../kernels/kernels';
import { absoluteProduct } from '../kernels/magnitudes';
import { selectRows } from '../kernels/operations';
import { column, type View } from '../kernels/view';
import type { Magnitudes, Product } from '../krylov/linear-map';
import type { Partition } from '../orthogonal/group/partition';
import type { Group } from '../orthogonal/types';
import { type Exchange, exchangeOf } from './exchange';

/** The entries of S in the columns to which `renumber` gives one of `cols` new places, in their order. */
function withColumns(S: Csr, cols: number, renumber: (j: number) => number | undefined): Csr {
  const pointers = new Int32Array(S.rows + 1);
  const [sources, indices] = [0, 1].map(() => new Int32Array(S.indices.length));
  let count = 0;
  for (let i = 0; i < S.rows; i++) {
    for (let k = S.pointers[i]; k < S.pointers[i + 1]; k++) {
      const j = renumber(S.indices[k]);
      if (j === undefined) continue;
      sources[count] = k;
      indices[count++] = j;
    }
    pointers[i + 1] = count;
  }
  const values = selectRows(S.values, sources.subarray(0, count));
  return { rows: S.rows, cols, pointers, indices: indices.slice(0, count), values };
}

/** How many of these rising columns each member holds. */
function countByOwner(columns: Int32Array, shares: readonly number[]): Float64Array {
  let [next, end] = [0, 0];
  return Float64Array.from(shares, (share) => {
    const first = next;
    for (end += share; next < columns.length && columns[next] < end;) next++;
    return next - first;
  });
}

export class Halo {
  readonly block: Csr;
  readonly #rest: Csr;
  /** Which of its own entries this member sends, in order. */
  readonly #sent: Int32Array;
  /** From the owners of entries to their readers, and back. */
  readonly #toReaders: Exchange;
  readonly #toOwners: Exchange;

  constructor(S: Csr, { first, rows, rank, shares }: Partition, group: Group) {
    const isOwn = (j: number) => j >= first && j < first + rows;
    const halo = Int32Array.from(new Set(S.indices.filter((j) => !isOwn(j)))).sort();
    const places = new Map(Array.from(halo, (j, place) => [j, place]));
    this.block = withColumns(S, rows, (j) => (isOwn(j) ? j - first : undefined));
    this.#rest = withColumns(S, halo.length, (j) => places.get(j));

    const all = group.gather(countByOwner(halo, shares));
    const needs = (reader: number, owner: number) => all[reader * group.size + owner];
    this.#toOwners = exchangeOf(group, needs);
    this.#toReaders = exchangeOf(group, (owner, reader) => needs(reader, owner));
    const asked = new Float64Array(shares.reduce((sum, _, reader) => sum + needs(reader, rank), 0));
    this.#toOwners(Float64Array.from(halo), asked, 1);
    this.#sent = Int32Array.from(asked, (j) => j - first);
  }

  /** With this member's rows of the vectors. Every member must call it. */
  productFor(dtype: DType): Product {
    const [block, rest] = [this.block, this.#rest].map((S) => sparseConverted(S, dtype));
    const wide = dtype === 'float32' ? 'float64' : dtype;
    const [outgoing, incoming] = [this.#sent.length, rest.cols].map((n) =>
      allocateAlone(n, 1, wide),
    );
    const picked = allocate(outgoing.rows, 1, dtype);
    const haloOf = (x: View, halo: View) => {
      kernels().gather(picked, x, this.#sent);
      kernels().copy(outgoing, picked, 'all');
      this.#toReaders(outgoing.data as Float64Array, incoming.data as Float64Array, partsOf(dtype));
      kernels().copy(halo, incoming, 'all');
    };
    let halos = allocate(rest.cols, 0, dtype);
    return (Y, X, alpha, beta) => {
      if (halos.cols !== X.cols) halos = allocate(rest.cols, X.cols, dtype);
      for (let j = 0; j < X.cols; j++) haloOf(column(X, j), column(halos, j));
      kernels().sparseMultiply(Y, block, X, alpha, beta);
      if (rest.cols > 0) kernels().sparseMultiply(Y, rest, halos, alpha, 1);
    };
  }

  /** Of this member's rows and columns of the whole matrix. Every member must call them. */
  get magnitudes(): Magnitudes {
    return {
      rowSums: (weights) => {
        const halo = weights && new Float64Array(this.#rest.cols);
        if (halo)
          this.#toReaders(
            Float64Array.from(this.#sent, (j) => weights[j]),
            halo,
            1,
          );
        const beyond = absoluteProduct(this.#rest, false, halo);
        return absoluteProduct(this.block, false, weights).map((sum, i) => sum + beyond[i]);
      },
      columnSums: (weights) => {
        const sums = absoluteProduct(this.block, true, weights);
        const returned = new Float64Array(this.#sent.length);
        this.#toOwners(absoluteProduct(this.#rest, true, weights), returned, 1);
        this.#sent.forEach((j, k) => (sums[j] += returned[k]));
        return sums;
      },
    };
  }
}
