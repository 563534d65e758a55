import { OrthantError, type ErrorCode } from '../../errors';
import type { Csr, Kernels, Reflectors, Sweep } from '../kernels';
import type { View } from '../view';
import type { Addon, Argument } from './addon';

/** dtype, conjugate, offset, rows, cols, rowStride, colStride. */
const VIEW_FIELDS = 7;
const NORM_KINDS = { one: 0, two: 1, max: 2 };

/**
 * `Kernels` over the binary. A view crosses as its array, with its layout written into
 * `addon.layouts` in argument order: reading properties through Node-API costs ten times as much.
 */
export function nativeKernels(addon: Addon): Kernels {
  const { layouts, kernels: native } = addon;
  let next = 0;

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

  function call(kernel: string, ...parameters: Argument[]): number {
    next = 0;
    try {
      return native[kernel](...parameters);
    } catch (error) {
      const { code, message } = error as { code: ErrorCode; message: string };
      throw new OrthantError(code, `${kernel}: ${message}`);
    }
  }

  const passReflectors = ({ V, T, signs, leaves }: Reflectors) => [
    pass(V),
    pass(T),
    pass(signs),
    leaves,
  ];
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

  return {
    prepare: (data) => call('prepare', data),
    fill: (A, value, diagonal) => call('fill', pass(A), value, diagonal),
    copy: (Y, X, part) => call('copy', pass(Y), pass(X), +(part === 'upper')),
    gather: (Y, X, order) => call('gather', pass(Y), pass(X), order),
    add: (Y, X, alpha, beta) => call('add', pass(Y), pass(X), alpha, beta),
    scale: (Y, X, F, operation) =>
      call('scale', pass(Y), pass(X), pass(F), +(operation === 'divide')),
    columnNorms: (norms, A, kind) => call('columnNorms', pass(norms), pass(A), NORM_KINDS[kind]),
    lowerBandwidth: (A) => call('lowerBandwidth', pass(A)),
    multiply: (C, A, B, alpha, beta) => call('multiply', pass(C), pass(A), pass(B), alpha, beta),
    solveTriangular: (B, T, triangle) =>
      call('solveTriangular', pass(B), pass(T), +(triangle === 'upper')),
    cholesky: (M, signs) => call('cholesky', pass(M), pass(signs)),
    choleskyPass: ({ X, V, S, R, Q, gram, cross }) =>
      call('choleskyPass', pass(X), pass(V), pass(S), pass(R), pass(Q), pass(gram), pass(cross)),
    householderFactor: (reflectors, R, A) =>
      call('householderFactor', ...passReflectors(reflectors), pass(R), pass(A)),
    householderApply: (C, reflectors, adjoint) =>
      call('householderApply', pass(C), ...passReflectors(reflectors), +adjoint),
    householderExpand: (C, reflectors, top) =>
      call('householderExpand', pass(C), ...passReflectors(reflectors), pass(top)),
    eliminate: (A, sweep, column, columnStep) =>
      call('eliminate', pass(A), ...passSweep(sweep), column, columnStep),
    rotate: (A, sweep, inverse) => call('rotate', pass(A), ...passSweep(sweep), +inverse),
    accumulateProduct: (high, low, A, X, sign) =>
      call('accumulateProduct', pass(high), pass(low), pass(A), pass(X), sign),
    normalResidual: (residual, gradient, A, X, B) =>
      call('normalResidual', pass(residual), pass(gradient), pass(A), pass(X), pass(B)),
    sparseMultiply: (Y, S, X, alpha, beta) =>
      call('sparseMultiply', pass(Y), ...passCsr(S), pass(X), alpha, beta),
  };
}
