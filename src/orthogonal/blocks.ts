/** A step as a loop of narrower steps, each against V and the columns finished so far. */
import { allocate } from '../kernels/allocate';
import { kernels } from '../kernels/backend';
import { block, columnRange, rowRange, type View } from '../kernels/view';
import { type Scheme, Step } from './step';

/** [V W] as one view, if W follows V in memory as it does in a growing basis. */
function adjoined(V: View, W: View): View | undefined {
  if (V.cols === 0) return W;
  const follows =
    V.data === W.data &&
    V.rowStride === W.rowStride &&
    V.colStride === W.colStride &&
    V.offset + V.cols * V.colStride === W.offset;
  return follows ? columnRange(V, 0, V.cols + W.cols) : undefined;
}

/** [0; I]: the coefficients of W in [V W], before any work. */
export function untouched({ V, Q }: Step): View {
  const coefficients = allocate(V.cols + Q.cols, Q.cols, Q.dtype);
  kernels().fill(rowRange(coefficients, V.cols), 0, 1);
  return coefficients;
}

/** The state of such a loop. At every moment, the step's old W is `basis`·`coefficients`. */
export interface Loop {
  /** V, and then the columns at work. */
  readonly basis: View;
  readonly coefficients: View;
  /** Runs a scheme on `count` of the columns at work, from column j, against all before them. */
  run(j: number, count: number, scheme: Scheme): void;
}

/** Runs `body`, and records in the step what it did, even if it breaks down halfway. */
export function loop(step: Step, body: (state: Loop) => void): void {
  const { V, context } = step;
  const W = step.block();
  const p = V.cols;
  const inPlace = adjoined(V, W);
  const basis = inPlace ?? context.partition.allocate(p + W.cols, W.dtype);
  if (inPlace === undefined) {
    kernels().copy(columnRange(basis, 0, p), V, 'all');
    kernels().copy(columnRange(basis, p), W, 'all');
  }
  const coefficients = untouched(step);
  const computed = new Map<string, View>();

  const run = (j: number, count: number, scheme: Scheme) => {
    const columns = columnRange(basis, p + j, count);
    const place = { basis: step.place.basis, block: step.place.block + j, computed };
    const part = new Step(context, columns, columns, columnRange(basis, 0, p + j), { place });
    try {
      scheme(part);
    } finally {
      part.block();
      kernels().add(block(coefficients, 0, j, p + j, count), part.S, 1, 1);
      kernels().copy(block(coefficients, p + j, j, count, count), part.R, 'all');
    }
  };
  try {
    body({ basis, coefficients, run });
  } finally {
    if (inPlace === undefined) kernels().copy(W, columnRange(basis, p), 'all');
    step.record(rowRange(coefficients, 0, p), rowRange(coefficients, p));
  }
}

/** Applies a scheme to `width` columns at a time. The last block takes what is left. */
export function byBlocks(step: Step, width: number, scheme: Scheme): void {
  const n = step.Q.cols;
  if (n <= width) return scheme(step);
  loop(step, ({ run }) => {
    for (let j = 0; j < n; j += width) run(j, Math.min(width, n - j), scheme);
  });
}

/** One scheme after another. */
export function sequence(...schemes: Scheme[]): Scheme {
  return (step) => schemes.forEach((scheme) => scheme(step));
}

/** A scheme on W alone, as if there were no V. */
export function alone(scheme: Scheme): Scheme {
  return (step) => (step.V.cols === 0 ? scheme(step) : step.against(step.V.cols, 0, scheme));
}
