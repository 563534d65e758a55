/**
 * Steady convection and diffusion in a cube, of which each rank builds and holds only a slab.
 *
 *   mpirun -n 4 node examples/mpi-convection.mjs 64
 */
import { gmres, ilu0, SparseMatrix } from 'orthant';
import { distribute, world } from 'orthant/mpi';

const side = Number(process.argv[2] ?? 32);
const wind = 10;
const h = 1 / (side + 1);
const unknowns = side ** 3;

const group = world();
const start = (rank) => Math.floor((unknowns * rank) / group.size);
const [first, rows] = [start(group.rank), start(group.rank + 1) - start(group.rank)];

// −Δu + wind·(∂u/∂x + ∂u/∂y + ∂u/∂z) = f, with f chosen so that u is a product of sines.
const [i, j, values] = [[], [], []];
const [b, exact] = [new Float64Array(rows), new Float64Array(rows)];
const strides = [1, side, side * side];
for (let row = 0; row < rows; row++) {
  const add = (offset, value) => {
    i.push(row);
    j.push(first + row + offset);
    values.push(value);
  };
  const place = strides.map((stride) => Math.floor((first + row) / stride) % side);
  add(0, 6);
  strides.forEach((stride, axis) => {
    if (place[axis] > 0) add(-stride, -1 - (wind * h) / 2);
    if (place[axis] < side - 1) add(stride, -1 + (wind * h) / 2);
  });
  const angles = place.map((k) => Math.PI * (k + 1) * h);
  exact[row] = angles.reduce((u, angle) => u * Math.sin(angle), 1);
  const slopes = angles.reduce((sum, angle) => sum + Math.PI / Math.tan(angle), 0);
  b[row] = h * h * exact[row] * (3 * Math.PI ** 2 + wind * slopes);
}

const A = distribute(SparseMatrix.fromTriplets(rows, unknowns, i, j, values), group);
const { x, reason, iterations } = gmres(A, b, {
  group,
  preconditioner: ilu0(A.block),
  sStep: 5,
  orthogonalization: 'two-stage-pip',
});

const ownError = x.reduce((most, u, row) => Math.max(most, Math.abs(u - exact[row])), 0);
const error = Math.max(...group.gather(Float64Array.of(ownError)));
if (group.rank === 0) {
  console.log(`${unknowns} unknowns on ${group.size} ranks: ${reason} in ${iterations} steps`);
  console.log(`largest error ${error.toExponential(1)}, where h² is ${(h * h).toExponential(1)}`);
}
