/**
 * Tall-skinny project-and-normalize (Dreier and Engwer). The basis is held as a small orthonormal
 * basis for each range of rows, and the step is a step on each range and a step on what they leave.
 */
import { allocate } from '../../kernels/allocate';
import { kernels } from '../../kernels/backend';
import { product, stack } from '../../kernels/operations';
import { adjoint, block, columnRange, rowRange, type View } from '../../kernels/view';
import { checkNoOverflow } from '../../matrix/checks';
import { untouched } from '../blocks';
import type { Choices, InnerMethod } from '../choices';
import type { Context } from '../context';
import { Partition } from '../group/partition';
import { type Scheme, type Step, take } from '../step';
import { asColumns, asIdentity, asReflectors, type ImplicitBasis, type Solver } from './leaves';
import { coordinateCount, gathered, type Plan, spread } from './reductions';

/** `tree` or `flat`. */
type Reduction = (rows: number, plan: Plan) => ImplicitBasis;

/** The basis for all the rows, with room for `width` columns. `current` gives the step under way. */
function build(reduce: Reduction, choices: Choices, width: number, current: () => Step) {
  const { inBlock, acrossRanges } = choices;
  const { context, Q } = current();
  const { partition } = context;

  const solver = (method: InnerMethod, partitionOf: (W: View, V: View) => Partition): Solver => {
    const scheme = method.build();
    return (W, V) => {
      const { S, R } = take(scheme, current().context.over(partitionOf(W, V)), W, V);
      const coordinates = stack([S, R]);
      context.checking(() => checkNoOverflow(coordinates, 'the length of a column of X'));
      return coordinates;
    };
  };
  const leaves = (method: InnerMethod) => {
    if (method.name === 'householder') return asReflectors;
    const solve = solver(method, (W) => Partition.alone(W.rows));
    return (rows: number) => asColumns(rows, width, Q.dtype, solve);
  };
  const plan: Plan = {
    width,
    // By default each local basis is as large as the stack of what they leave.
    rangeSize: Math.max(width, choices.rangeSize ?? Math.sqrt(partition.rows * width)),
    local: leaves(inBlock),
    reduction: leaves(acrossRanges ?? inBlock),
  };
  const buildOwn = () => (partition.rows < width ? asIdentity : reduce(partition.rows, plan));
  if (partition.channel === undefined) return buildOwn();

  const own = attempted(buildOwn, context, width);
  if (acrossRanges === undefined) return gathered(own, partition, plan);
  const stackOf = (k: number) => partition.resized((rows) => coordinateCount(rows, width, k));
  const solve = solver(acrossRanges, (W, V) => stackOf(V.cols + W.cols));
  return spread(own, asColumns(stackOf(width).rows, width, Q.dtype, solve), width);
}

/** A member's own basis can fail alone. It then sends zeros, in the message that says so. */
function attempted(
  make: () => ImplicitBasis,
  { partition }: Context,
  width: number,
): ImplicitBasis {
  let basis: ImplicitBasis | undefined;
  return {
    extend: (X, k) =>
      partition.attempt(() => (basis ??= make()).extend(X, k)) ??
      allocate(coordinateCount(X.rows, width, k + X.cols), X.cols, X.dtype),
    combine: (Y, C) => basis?.combine(Y, C),
  };
}

export function tspqr(reduce: Reduction, choices: Choices): Scheme {
  const { blockSize, isGrowing, history } = choices;
  let current: Step;
  let held: { basis: ImplicitBasis; width: number } | undefined;
  /** The leading columns of V that arrived explicit are the implicit ones times this. */
  let factor: View;
  /** The sizes that the basis has had since, to any of which it can go back. */
  let sizes: number[] = [];

  /** The basis of V, which is factored as a first block, in O(mp²), unless it is held already. */
  const basisOf = ({ V, Q, context }: Step) => {
    const [p, size] = [V.cols, V.cols + Q.cols];
    if (held === undefined || held.width < size) {
      const width = Math.min(context.partition.total, (isGrowing ? 2 : 1) * size);
      held = { basis: build(reduce, choices, width, () => current), width };
      sizes = [];
    }
    sizes = sizes.filter((known) => known <= Math.min(p, history.unchanged));
    if (sizes.at(-1) !== p) {
      sizes = [];
      factor = p > 0 ? held.basis.extend(V, 0) : allocate(0, 0, V.dtype);
      sizes = [(history.unchanged = p)];
    }
    return held.basis;
  };

  return (step) => {
    current = step;
    const [p, n] = [step.V.cols, step.Q.cols];
    const W = step.unscaledBlock();
    const basis = basisOf(step);
    const coefficients = untouched(step);
    try {
      for (let j = 0; j < n; j += blockSize) {
        const X = columnRange(W, j, Math.min(blockSize, n - j));
        const found = basis.extend(X, p + j);
        const newColumns = allocate(found.rows, X.cols, X.dtype);
        kernels().fill(rowRange(newColumns, p + j), 0, 1);
        basis.combine(X, newColumns);
        kernels().copy(block(coefficients, 0, j, found.rows, found.cols), found, 'all');
      }
      sizes.push((history.unchanged = p + n));
    } finally {
      const leading = rowRange(coefficients, 0, factor.rows);
      kernels().copy(leading, product(adjoint(factor), leading), 'all');
      step.record(rowRange(coefficients, 0, p), rowRange(coefficients, p));
    }
  };
}
