/** Sending each member of a group the entries that it needs of the others. */
import type { Group } from '../orthogonal/types';
import type { Mpi, Transfer } from './library';

/** The key under which a group on MPI offers messages between two members. */
export const POINT_TO_POINT = Symbol('point-to-point messages');

export interface MpiGroup extends Group {
  readonly [POINT_TO_POINT]?: Mpi['exchange'];
}

/** Each array holds entries of `parts` numbers, ordered by the rank that they go to or come from. */
export type Exchange = (outgoing: Float64Array, incoming: Float64Array, parts: number) => void;

/** How many entries go from one rank to another. */
type Counts = (from: number, to: number) => number;

const ranksOf = ({ size }: Group) => Array.from({ length: size }, (_, rank) => rank);

function betweenNeighbours(group: Group, exchange: Mpi['exchange'], counts: Counts): Exchange {
  const transfers = (countOf: (rank: number) => number) =>
    ranksOf(group)
      .map((rank) => ({ rank, count: countOf(rank) }))
      .filter(({ count }) => count > 0);
  const sends = transfers((to) => counts(group.rank, to));
  const receives = transfers((from) => counts(from, group.rank));
  const scaled = (all: Transfer[], parts: number) =>
    all.map(({ rank, count }) => ({ rank, count: parts * count }));
  return (outgoing, incoming, parts) =>
    exchange(scaled(sends, parts), outgoing, scaled(receives, parts), incoming);
}

/** Any other group gathers all that is sent, and each member picks out its own. */
function byGathering(group: Group, counts: Counts): Exchange {
  const ranks = ranksOf(group);
  const sentBefore = (from: number, end: number) =>
    ranks.slice(0, end).reduce((sum, to) => sum + counts(from, to), 0);
  const longest = ranks.reduce((most, from) => Math.max(most, sentBefore(from, group.size)), 0);
  const pieces = ranks.map((from) => ({
    first: from * longest + sentBefore(from, group.rank),
    count: counts(from, group.rank),
  }));
  return (outgoing, incoming, parts) => {
    if (longest === 0) return;
    const padded = new Float64Array(parts * longest);
    padded.set(outgoing);
    const all = group.gather(padded);
    pieces.reduce((next, { first, count }) => {
      incoming.set(all.subarray(parts * first, parts * (first + count)), next);
      return next + parts * count;
    }, 0);
  };
}

export function exchangeOf(group: MpiGroup, counts: Counts): Exchange {
  const exchange = group[POINT_TO_POINT];
  return exchange ? betweenNeighbours(group, exchange, counts) : byGathering(group, counts);
}
