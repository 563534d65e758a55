/** One rank of the suite `group`. The first prints the best time of the problem named. */
import { gmres, orthogonalize, SparseMatrix } from 'orthant';
import { gaussian, laplacian } from 'orthant/gallery';
import { distribute, world } from 'orthant/mpi';
import { now } from './timing.mjs';

const { grid, rows, cols, ...options } = JSON.parse(process.argv[2]);
const group = world();
const startOf = (total, rank) => Math.floor((total * rank) / group.size);

function solving() {
  const whole = laplacian(grid);
  const { pointers, indices, values } = whole.toCSR();
  const [first, end] = [0, 1].map((k) => startOf(whole.rows, group.rank + k));
  const starts = pointers.slice(first, end + 1).map((k) => k - pointers[first]);
  const entries = [indices, values].map((all) => all.subarray(pointers[first], pointers[end]));
  const A = distribute(SparseMatrix.fromCSR(end - first, whole.cols, starts, ...entries), group);
  const b = new Float64Array(A.rows).fill(1);
  return () => gmres(A, b, { ...options, tolerance: 0, group });
}

function orthogonalizing() {
  const share = startOf(rows, group.rank + 1) - startOf(rows, group.rank);
  const X = gaussian(share, cols, { seed: group.rank });
  return () => orthogonalize(X, { ...options, group });
}

const action = grid ? solving() : orthogonalizing();
// Every rank must run equally often, so the count is fixed.
const times = Array.from({ length: 4 }, () => {
  group.sum(new Float64Array(1));
  const start = now();
  action();
  return Math.max(...group.gather(Float64Array.of(now() - start)));
});
if (group.rank === 0) console.log(String(Math.min(...times)));
