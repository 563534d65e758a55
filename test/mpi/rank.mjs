/** One rank: runs the `[name, ...parameters]` of its argument in turn, and prints the first rank's results. */
import assert from 'node:assert/strict';
import { backend, SparseMatrix } from 'orthant';
import { distribute, world } from 'orthant/mpi';
import * as scenarios from '../group/scenarios.mjs';

const onlyOnMpi = {
  describe: (group) => ({
    size: group.size,
    threads: [...group.gather(Float64Array.of(backend().threads))],
  }),

  /** MPI picks its algorithm by the length, and these terms round differently in each order. */
  sameBits(group) {
    for (const length of [0, 1, 100, 100_000]) {
      const values = Float64Array.from(
        { length },
        (_, k) => Math.sin(k + 1) / (3 + 7 * group.rank),
      );
      group.sum(values);
      const all = group.gather(values);
      assert.ok(all.every((value, k) => value === values[k % length]));
    }
    assert.throws(() => group.sum(new Float32Array(2)), /must be a Float64Array/);
  },

  /** A cyclic shift of rows too long for MPI to buffer, with no call on the whole group. */
  neighbours(group) {
    const rows = 50_000;
    const total = rows * group.size;
    const i = Int32Array.from({ length: rows }, (_, k) => k);
    const j = i.map((k) => (k + rows * (group.rank + 1)) % total);
    const S = SparseMatrix.fromTriplets(rows, total, i, j, new Float64Array(rows).fill(2));
    const watched = { ...group };
    const A = distribute(S, watched);
    watched.sum = watched.gather = () => assert.fail('a product called on the whole group');
    const out = new Float64Array(rows);
    A.apply(
      Float64Array.from(i, (k) => k + rows * group.rank),
      out,
    );
    assert.deepEqual(
      out,
      Float64Array.from(j, (column) => 2 * column),
    );
    const isLast = group.rank === group.size - 1;
    if (isLast) assert.throws(() => A.apply([1], out), /x must be/);
    else A.apply(new Float64Array(rows), out);
  },

  crash(group) {
    if (group.rank === 1) throw new Error('rank 1 gives up');
    group.sum(new Float64Array(1));
  },
};

const group = world();
assert.equal(world(), group);
const results = JSON.parse(process.argv[2]).map(([name, ...parameters]) =>
  (onlyOnMpi[name] ?? scenarios[name])(group, ...parameters),
);
if (group.rank === 0) console.log(JSON.stringify(results));
