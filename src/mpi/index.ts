/** Rows across processes: a `Group` on MPI, and a sparse matrix whose rows are spread over a group. */
export { distribute, type DistributedMatrix } from './distribute';
export { world } from './world';
