/**
 * Run as a process of its own: prints the peak memory of a sparse QR and a solution, as a multiple of
 * the entries of A and of the R and reflectors that are kept.
 */
import { SparseQR, sparseQR } from 'orthant';
import { rightHandSide, sparseProblems } from './sparse-problems.mjs';

sparseQR([
  [1, 2],
  [3, 4],
]).solve([5, 6]); // loads the code
const before = process.memoryUsage.rss();
const A = sparseProblems[process.argv[2]]();
const f = sparseQR(A);
f.solve(rightHandSide(A));
const { triangle, reflectors } = SparseQR.stateOf(f).factors.R.analysis.cost;
const kept = 12 * A.nonzeros + 8 * (triangle + reflectors);
console.log((1024 * process.resourceUsage().maxRSS - before) / kept);
