import { setTimeout } from 'node:timers';
import { OrthantError, type ErrorCode } from '../../errors';
import type { Fronts } from '../fronts';
import type { Csr, Kernels, Reflectors, Sweep } from '../kernels';
import type { View } from '../view';
import type { Addon, Argument, NativeKernel } from './addon';

/** dtype, conjugate, offset, rows, cols, rowStride, colStride. */
const VIEW_FIELDS = 7;
const MOST_VIEWS = 16;
const NORM_KINDS = { one: 0, two: 1, max: 2 };

/** Work arrays kept for reuse are given back this long after they were first needed. */
const SCRATCH_LIFETIME_MS = 2000;

/**
 * `Kernels` over the binary. A view crosses as its array, with its layout written into
 * `layouts` in argument order: reading properties through Node-API costs ten times as much.
 */
export function nativeKernels(addon: Addon): Kernels {
  const native = addon.kernels;
  const layouts = new Float64Array(MOST_VIEWS * VIEW_FIELDS);
  let next = 0;
  let isTrimDue = false;

  function trim(): void {
    isTrimDue = false;
    addon.trim();
  }

  function start(): Argument {
    next = 0;
    return layouts;
  }

  function pass(A: View | undefined): Argument {
    if (A === undefined) return undefined;
    layouts[next] = A.dtype === 'float64' ? 0 : A.dtype === 'float32' ? 1 : 2;
    layouts[next + 1] = +A.conjugate;
    layouts[next + 2] = A.offset;
    layouts[next + 3] = A.rows;
    layouts[next + 4] = A.cols;
    layouts[next + 5] = A.rowStride;
    layouts[next + 6] = A.colStride;
    next += VIEW_FIELDS;
    return A.data;
  }

  function call(kernel: NativeKernel, ...parameters: Argument[]): number {
    if (!isTrimDue) {
      isTrimDue = true;
      setTimeout(trim, SCRATCH_LIFETIME_MS).unref();
    }
    try {
      return kernel(...parameters);
    } catch (error) {
      const { code, message } = error as { code?: string; message: string };
      if (!code?.startsWith('ERR_')) throw error;
      throw new OrthantError(code as ErrorCode, `${kernel.name}: ${message}`);
    }
  }

  const passReflectors = ({ V, T, signs, leaves }: Reflectors) => [
    pass(V),
    pass(T),
    pass(signs),
    leaves,
  ];
  const passSide = (side: Reflectors | undefined) => (side ? [1, ...passReflectors(side)] : [0]);
  const passSweep = ({ rotations, keep, keepStep, zero, zeroStep }: Sweep) => [
    pass(rotations),
    keep,
    keepStep,
    zero,
    zeroStep,
  ];
  const passCsr = ({ pointers, indices, values, cols }: Csr) => [
    pointers,
    indices,
    pass(values),
    cols,
  ];
  const passFronts = (fronts: Fronts) => [
    fronts.pivotPointers,
    fronts.blockPointers,
    fronts.reflectorPointers,
    fronts.columnPointers,
    fronts.rowPointers,
    fronts.entryPointers,
    fronts.childPointers,
    fronts.columns,
    fronts.stairs,
    fronts.columnPlaces,
    fronts.rows,
    fronts.rowPlaces,
    fronts.entryRows,
    fronts.entryColumns,
    fronts.children,
    fronts.subtrees,
  ];

  return {
    prepare: addon.prepare,
    fill: (A, value, diagonal) => call(native.fill, start(), pass(A), value, diagonal),
    copy: (Y, X, part) => call(native.copy, start(), pass(Y), pass(X), +(part === 'upper')),
    gather: (Y, X, order) => call(native.gather, start(), pass(Y), pass(X), order),
    scatter: (Y, X, order) => call(native.scatter, start(), pass(Y), pass(X), order),
    add: (Y, X, alpha, beta) => call(native.add, start(), pass(Y), pass(X), alpha, beta),
    scale: (Y, X, F, operation) =>
      call(native.scale, start(), pass(Y), pass(X), pass(F), +(operation === 'divide')),
    columnNorms: (norms, A, kind) =>
      call(native.columnNorms, start(), pass(norms), pass(A), NORM_KINDS[kind]),
    lowerBandwidth: (A) => call(native.lowerBandwidth, start(), pass(A)),
    multiply: (C, A, B, alpha, beta) =>
      call(native.multiply, start(), pass(C), pass(A), pass(B), alpha, beta),
    solveTriangular: (B, T, triangle) =>
      call(native.solveTriangular, start(), pass(B), pass(T), +(triangle === 'upper')),
    cholesky: (M, signs) => call(native.cholesky, start(), pass(M), pass(signs)),
    choleskyPass: ({ X, V, S, R, Q, gram, cross }) =>
      call(
        native.choleskyPass,
        start(),
        pass(X),
        pass(V),
        pass(S),
        pass(R),
        pass(Q),
        pass(gram),
        pass(cross),
      ),
    householderFactor: (reflectors, R, A) =>
      call(native.householderFactor, start(), ...passReflectors(reflectors), pass(R), pass(A)),
    householderApply: (C, reflectors, adjoint) =>
      call(native.householderApply, start(), pass(C), ...passReflectors(reflectors), +adjoint),
    householderExpand: (C, reflectors, top) =>
      call(native.householderExpand, start(), pass(C), ...passReflectors(reflectors), pass(top)),
    bidiagonalize: (d, e, A, left, right) =>
      call(
        native.bidiagonalize,
        start(),
        pass(d),
        pass(e),
        pass(A),
        ...passSide(left),
        ...passSide(right),
      ),
    diagonalize: (d, e, U, V) =>
      call(native.diagonalize, start(), pass(d), pass(e), pass(U), pass(V)) === 1,
    solveSecular: (roots, U, V, poles, z) =>
      call(native.solveSecular, start(), pass(roots), pass(U), pass(V), pass(poles), pass(z)),
    bisect: (values, d, e, error) =>
      call(native.bisect, start(), pass(values), pass(d), pass(e), error),
    eliminate: (A, sweep, column, columnStep) =>
      call(native.eliminate, start(), pass(A), ...passSweep(sweep), column, columnStep),
    rotate: (A, sweep, inverse) =>
      call(native.rotate, start(), pass(A), ...passSweep(sweep), +inverse),
    rotateAgainst: ({ Y, X, Z, backward, forward }) =>
      call(native.rotateAgainst, start(), pass(Y), pass(X), pass(Z), pass(backward), pass(forward)),
    accumulateProduct: (high, low, A, X, sign) =>
      call(native.accumulateProduct, start(), pass(high), pass(low), pass(A), pass(X), sign),
    accumulateEntries: ({ high, low, A, lowA, B, lowB, sign }) =>
      call(native.accumulateEntries, start(), ...[high, low, A, lowA, B, lowB].map(pass), sign),
    normalResidual: (residual, gradient, A, X, B) =>
      call(
        native.normalResidual,
        start(),
        pass(residual),
        pass(gradient),
        pass(A),
        pass(X),
        pass(B),
      ),
    fitStack: ({ X, norms, measures, A, B, weights, ridge, steps }) =>
      call(
        native.fitStack,
        start(),
        ...[X, norms, measures, A, B, weights, ridge].map(pass),
        steps,
      ),
    polynomialPass: ({ points, center, scale, beta, count }, operands) => {
      const { B, factors, R, origin, X, high, low, gram, cross, residual, gradient } = operands;
      const views = [B, factors, R, origin, X, high, low, gram, cross, residual, gradient];
      call(
        native.polynomialPass,
        start(),
        pass(points),
        pass(center),
        scale,
        beta,
        count,
        ...views.map(pass),
      );
    },
    sparseMultiply: (Y, S, X, alpha, beta) =>
      call(native.sparseMultiply, start(), pass(Y), ...passCsr(S), pass(X), alpha, beta),
    sparseMultiplyAdjoint: (y, S, x, alpha, beta) =>
      call(native.sparseMultiplyAdjoint, start(), pass(y), ...passCsr(S), pass(x), alpha, beta),
    sweepTriangles: (Y, S, weights, X) =>
      call(native.sweepTriangles, start(), pass(Y), ...passCsr(S), pass(weights), pass(X)),
    projectRows: (t, h, S, c, alpha, beta, backward) =>
      call(
        native.projectRows,
        start(),
        pass(t),
        pass(h),
        ...passCsr(S),
        pass(c),
        alpha,
        beta,
        +backward,
      ),
    incompleteLU: (S, weights) => call(native.incompleteLU, start(), ...passCsr(S), pass(weights)),
    sparseAccumulate: (high, low, S, X, sign) =>
      call(native.sparseAccumulate, start(), pass(high), pass(low), ...passCsr(S), pass(X), sign),
    frontalFactor: (R, V, fronts, entries) =>
      call(native.frontalFactor, start(), pass(R), pass(V), ...passFronts(fronts), pass(entries)),
    frontalApply: (C, fronts, V, adjoint) =>
      call(native.frontalApply, start(), pass(C), ...passFronts(fronts), pass(V), +adjoint),
    frontalSolve: (X, fronts, R, adjoint) =>
      call(native.frontalSolve, start(), pass(X), ...passFronts(fronts), pass(R), +adjoint),
    frontalMultiply: (Y, fronts, R, X, adjoint) =>
      call(
        native.frontalMultiply,
        start(),
        pass(Y),
        ...passFronts(fronts),
        pass(R),
        pass(X),
        +adjoint,
      ),
  };
}
